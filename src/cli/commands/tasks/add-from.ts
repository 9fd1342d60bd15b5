import type { Command } from 'commander';
import { unlessAborted } from '../../../base/async.js';
import { type AjcError, invalid } from '../../../base/errors.js';
import { printable } from '../../../base/text.js';
import { requireQueue } from '../../../client/queues/read.js';
import { type BulkOutcome, enqueueAll, KEPT_FAILURES } from '../../../client/tasks/bulk.js';
import { taskFromLine } from '../../../client/tasks/lines.js';
import type { TaskInput } from '../../../client/types.js';
import { describeFile, readLines } from '../../../config/read-file.js';
import { parseInput, taskInput } from '../../../model/input.js';
import type { Store } from '../../../store/store.js';
import { print, printJson } from '../../output.js';
import { withProgress } from '../../progress.js';
import { withStore } from '../../with-store.js';

const FILE = { what: 'task file', maxLineBytes: 64 * 1024 * 1024 };

/** As `--json` prints it. */
interface Report extends Pick<BulkOutcome, 'stored' | 'duplicates' | 'failed'> {
  /** A failure of the file itself has no `line`. */
  failures: { line?: number; error: string }[];
  stopped_after_line?: number;
}

/** `task add --from`. Ctrl-C finishes the lines under way and still says what was stored. */
export async function addFromFile(
  command: Command,
  path: string,
  defaults: Partial<TaskInput>,
  json: boolean | undefined,
): Promise<void> {
  // A mistake in a flag is one error, not one for each line.
  parseInput(taskInput.partial(), defaults);
  const report = await withStore(command, async (store) => {
    if (defaults.queue !== undefined) await requireQueue(store, defaults.queue);
    const interrupt = new AbortController();
    for (const name of ['SIGINT', 'SIGTERM']) process.once(name, () => interrupt.abort());
    return withProgress('Tasks enqueued', (progress) =>
      enqueueLines(store, path, defaults, interrupt.signal, progress),
    );
  });
  const { stored, duplicates, failed, stopped_after_line: last } = report;
  if (json) printJson(report);
  else print(`Enqueued ${stored} task(s)${duplicates ? `; ${duplicates} more had the key of an unfinished task` : ''}`);
  const name = describeFile(path, FILE.what);
  if (last !== undefined) throw invalid(`stopped after line ${last} of the ${name}; no later line was enqueued`);
  if (failed > 0) throw invalid(`${failed} line(s) of the ${name} failed; the rest were enqueued`);
}

async function enqueueLines(
  store: Store,
  path: string,
  defaults: Partial<TaskInput>,
  interrupt: AbortSignal,
  progress: (done: number) => void,
): Promise<Report> {
  /** By input, until it is enqueued or has failed. */
  const lineOf = new Map<number, number>();
  async function* inputs(): AsyncGenerator<TaskInput | AjcError> {
    const lines = readLines(path, FILE)[Symbol.asyncIterator]();
    for (let index = 0; !interrupt.aborted; ) {
      const next = await unlessAborted(lines.next(), interrupt);
      if (!next || next.done) return;
      if (next.value.text.trim() === '') continue;
      lineOf.set(index++, next.value.number);
      yield taskFromLine(next.value.text, defaults);
    }
  }
  let lastLine = 0;
  const settle = (index: number): number | undefined => {
    const line = lineOf.get(index);
    lineOf.delete(index);
    lastLine = Math.max(lastLine, line ?? 0);
    return line;
  };

  let enqueued = 0;
  const failures: Report['failures'] = [];
  const outcome = await enqueueAll(store, inputs(), {
    onEnqueued(_, index) {
      settle(index);
      progress(++enqueued);
    },
    onFailed(error, index) {
      const line = settle(index);
      // A file that cannot be read at all is one plain error.
      if (line === undefined && index === 0) throw error;
      if (failures.length < KEPT_FAILURES) failures.push({ line, error: error.message });
      const text = printable(line === undefined ? error.message : `line ${line}: ${error.message}`);
      process.stderr.write(`${process.stderr.isTTY ? '\r\x1b[K' : ''}ajc: error: ${text}\n`);
    },
  });
  failures.sort((a, b) => (a.line ?? Infinity) - (b.line ?? Infinity));
  const { stored, duplicates, failed } = outcome;
  const stopped = outcome.stopped || interrupt.aborted;
  return { stored, duplicates, failed, failures, stopped_after_line: stopped ? lastLine : undefined };
}
