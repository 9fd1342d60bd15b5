import { printable } from '../base/text.js';
import type { LogLine } from '../client/tasks/logs.js';
import { formatGoTime, note, print } from './output.js';

export type LogStyle = 'labelled' | 'raw' | 'json';

/** Prints a task's lines as they come, and returns how many there were. */
export async function printLogs(lines: AsyncIterable<LogLine>, style: LogStyle): Promise<number> {
  let count = 0;
  let last: LogLine | undefined;
  const endLine = (): unknown => last?.partial && style === 'labelled' && process.stdout.write('\n');
  for await (const line of lines) {
    const isNewTry = last?.tryStartedAt.getTime() !== line.tryStartedAt.getTime() || last?.step !== line.step;
    if (style === 'json') print(JSON.stringify(toJson(line)));
    else if (style === 'raw') printRaw(line, isNewTry && (count > 0 || line.step !== undefined));
    else {
      const continues = last?.partial && last.source === line.source && !isNewTry;
      if (!continues) endLine();
      if (isNewTry) print(`--- ${headingOf(line)}`);
      const label = `${line.at.toISOString().slice(11, 19)} ${line.source.padEnd(6)} `;
      process.stdout.write((continues ? '' : label) + forTerminal(line));
    }
    [last, count] = [line, count + 1];
  }
  endLine();
  return count;
}

function toJson({ tryStartedAt, at, ...rest }: LogLine): object {
  return { time: at, try_started: tryStartedAt, ...rest };
}

function headingOf({ step, try: number, tryStartedAt }: LogLine): string {
  return `${step === undefined ? '' : `step ${step}, `}try ${number}, started ${formatGoTime(tryStartedAt.getTime())}`;
}

/** Each line goes to the stream that the command wrote it to. */
function printRaw(line: LogLine, withHeading: boolean): void {
  if (withHeading) note(headingOf(line));
  (line.source === 'stderr' || line.source === 'ajc' ? process.stderr : process.stdout).write(forTerminal(line));
}

/** Tabs stay. A progress bar's carriage return begins a new line, since it could otherwise overwrite the label. */
function forTerminal({ text, partial }: LogLine): string {
  return text.replace(/[^\t\r]+/g, printable).replaceAll('\r', '\n') + (partial ? '' : '\n');
}
