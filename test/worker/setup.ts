import { readFileSync } from 'node:fs';
import { aborted } from '../../src/base/async.js';
import { randomId } from '../../src/model/id.js';
import { waitForState } from '../../src/testing.js';
import { until } from '../support/wait.js';

export const goWire = JSON.parse(readFileSync(new URL('../fixtures/go-wire.json', import.meta.url), 'utf8'));

export const WAITING = 'CHORIA_AJ_WAITING';
export const DEFAULT_STREAM = 'CHORIA_AJ_Q_DEFAULT';

export const reaches = (ajc, { id }, state) => waitForState(ajc, id, state, { timeout: '100s' });

/** As `until`, with room for upkeep's ten seconds of patience on a busy machine. */
export const eventually = <T>(check: () => T | Promise<T>) => until(check, String(check), 100_000);

export const emptied = (raw, stream = DEFAULT_STREAM) => eventually(async () => (await raw.count(stream)) === 0);

export const logged = (log, text: string) => eventually(() => log.lines.find((line) => line.includes(text)));

export function fail(message = 'out of order'): never {
  throw new Error(message);
}

/** A handler that runs until it is opened or aborted, and keeps what it was given. */
export function gate() {
  const opened = new AbortController();
  const calls: { task: any; context: any }[] = [];
  return {
    calls,
    open: () => opened.abort(),
    entered: (count = 1) => eventually(() => calls.length >= count && calls[count - 1]),
    async handler(task, context) {
      calls.push({ task, context });
      await Promise.race([aborted(opened.signal), aborted(context.signal)]);
      return 'passed';
    },
  };
}

export async function enqueueAll(ajc, count: number, input) {
  const tasks: any[] = [];
  for (let index = 0; index < count; index++) tasks.push(await ajc.tasks.enqueue({ payload: index, ...input }));
  return tasks;
}

export const allComplete = (ajc, tasks) => Promise.all(tasks.map((task) => reaches(ajc, task, 'complete')));

/** Stores a record as the Go tool writes one in this state, under a new id. */
export async function plantRecord(raw, state: string, fields = {}) {
  const record = {
    ...JSON.parse(goWire.task_by_state[state].raw),
    id: randomId(Date.now()),
    queue: 'DEFAULT',
    ...fields,
  };
  await raw.put(`CHORIA_AJ.T.${record.id}`, record);
  return record;
}

export const plantItem = (raw, { id, queue }) => raw.put(`CHORIA_AJ.Q.${queue}.${id}`, { kind: 0, job: id });

export async function plantTask(raw, state: string, fields = {}) {
  const record = await plantRecord(raw, state, fields);
  await plantItem(raw, record);
  return record;
}

/** Is given a queue's next item as any worker would be, and does nothing with it. */
export const takeItem = (raw, queue = 'DEFAULT') =>
  raw.nc.request(`$JS.API.CONSUMER.MSG.NEXT.CHORIA_AJ_Q_${queue}.WORKERS`, '1', { timeout: 30_000, noMux: true });
