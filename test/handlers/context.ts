import { silentLogger } from '../../src/base/logger.js';
import { toTask } from '../../src/model/task-view.js';

/** A claimed task, with the context that a worker would give its handler. */
export function tryOf(payload: string | Uint8Array = '', fields = {}) {
  const record: any = {
    id: '3NljwX27IBtw6JKH6Yha5QJHy8x',
    type: 'email:new',
    queue: 'DEFAULT',
    payload: Buffer.from(payload).toString('base64') || null,
    max_tries: 10,
    state: 'active',
    created: '2026-12-21T04:53:06.261982118Z',
    tries: 2,
    ...fields,
  };
  const controller = new AbortController();
  const context: any = {
    record,
    signal: controller.signal,
    log: silentLogger,
    keepOutput: (output) => {
      context.output = output;
    },
  };
  const task = toTask(record);
  return { task, context, controller, run: (handler): Promise<any> => handler(task, context) };
}

export function failureOf(promise: Promise<unknown>): Promise<any> {
  return promise.then(
    (value) => Promise.reject(new Error(`expected a failure, got ${JSON.stringify(value)}`)),
    (error) => error,
  );
}
