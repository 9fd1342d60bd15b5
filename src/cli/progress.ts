import { SECOND } from '../base/duration.js';
import { printable } from '../base/text.js';

/**
 * Runs `work`, showing on stderr how far it has come: in place on a terminal, else a line every second.
 * Work that ends quickly shows nothing.
 */
export async function withProgress<T>(
  label: string,
  work: (report: (done: number, total?: number) => void) => Promise<T>,
): Promise<T> {
  const { stderr } = process;
  const interval = stderr.isTTY ? 100 : SECOND;
  let shownAt = performance.now();
  const report = (done: number, total?: number): void => {
    if (performance.now() - shownAt < interval) return;
    shownAt = performance.now();
    const line = `${printable(label)}: ${done}${total === undefined ? '' : ` of ${total}`}`;
    stderr.write(stderr.isTTY ? `\r${line}\x1b[K` : `${line}\n`);
  };
  try {
    return await work(report);
  } finally {
    if (stderr.isTTY) stderr.write('\r\x1b[K');
  }
}
