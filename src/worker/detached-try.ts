import { invalid } from '../base/errors.js';
import type { TaskRecord } from '../model/task.js';
import { Try, type TryStore } from './try.js';

/** A try that no server knows of. It times out after `runTime`, unless the record has a timeout of its own. */
export function detachedTry(record: TaskRecord, runTime: number, store: Omit<TryStore, 'broker'>): Try {
  const broker = {
    request: () => Promise.reject(invalid('a request-reply handler needs a server: run it in a worker')),
  };
  const claim = {
    record,
    write: async (written: TaskRecord) => ({ record: written, sequence: 0, time: store.clock.now() }),
    successor: async () => undefined,
  };
  return new Try({ ...store, broker }, claim, { keep() {} }, runTime);
}
