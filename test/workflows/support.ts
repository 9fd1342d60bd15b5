import { TerminateTask } from '../../src/index.js';
import { startSystem } from '../support/client.js';

export const step = (name: string, fields = {}) => ({ name, type: 'work', ...fields });

/** The states of a run's steps, by name. */
export const statesOf = (run) =>
  Object.fromEntries(run.steps.map(({ name, state, cancelled }) => [name, cancelled ? 'cancelled' : state]));

/** Handlers that keep each task they are given. `work` returns its step's name, and fails while that is in `broken`. */
export function recorder() {
  const ran: any[] = [];
  const notified: any[] = [];
  const broken = new Set<string>();
  const handlers = {
    work(task) {
      ran.push(task);
      const name = task.workflow?.step ?? task.payload;
      if (broken.has(name)) throw new TerminateTask(`${name} is broken`);
      return name;
    },
    notify: (task) => void notified.push(task),
  };
  return { ran, notified, broken, handlers, order: () => ran.map((task) => task.workflow?.step ?? task.payload) };
}

/** A system with one worker of those handlers. */
export async function startWorking(workerOptions: any = {}, clientOptions = {}) {
  const system = await startSystem(clientOptions);
  const record = recorder();
  const handlers = { ...record.handlers, ...workerOptions.handlers };
  const worker = await system.ajc.worker({ concurrency: 10, ...workerOptions, handlers });
  const finish = async (workflow, input?) =>
    system.ajc.workflows.wait((await system.ajc.workflows.run(workflow, input)).id);
  return { ...system, ...record, worker, finish };
}

/** Does to a task what a Go worker does: it rewrites the record without our fields, and then announces that. */
export async function finishAsGo(raw, id: string, state = 'complete', { announce = true } = {}) {
  const { type, queue, payload, max_tries, created, dependencies } = await raw.task(id);
  const time = new Date().toISOString();
  const outcome =
    state === 'complete' ? { result: { payload: 'from Go', completed: time } } : { last_err: 'Go failed' };
  const record = { id, type, queue, dependencies, payload, max_tries, state, created, tried: time, tries: 1 };
  await raw.put(`CHORIA_AJ.T.${id}`, { ...record, ...outcome });
  await raw.jsm.streams.purge(`CHORIA_AJ_Q_${queue}`, { filter: `CHORIA_AJ.Q.${queue}.${id}` });
  const event = { timestamp: time, task_id: id, state, tries: 1, queue, task_type: type };
  if (announce) raw.nc.publish(`CHORIA_AJ.E.task_state.${id}`, JSON.stringify(event));
}
