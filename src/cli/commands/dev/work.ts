/** What the worker of `dev` takes on. */

import { listProcesses } from '../../../client/info.js';
import { queueNames } from '../../../client/queues/names.js';
import { listSchedules } from '../../../client/schedules/read.js';
import { DEFAULT_QUEUE } from '../../../model/names.js';
import type { Store } from '../../../store/store.js';
import type { HandlerModule } from '../../../worker/handlers/module.js';
import type { WorkerOptions } from '../../../worker/options.js';
import type { Handlers } from '../../../worker/router.js';
import { DEMO_QUEUE, demoHandlers, isDemo } from './demo.js';

export const standIn: Handlers = {
  '': (task, { log }) => log.info({ payload: task.payload }, 'No handlers were given, so this task is only logged'),
};

export interface WorkRequest {
  module?: HandlerModule;
  queues?: string[];
  /** From `--file`. Unlike `queues`, they are no leave to complete the tasks of a server in use. */
  fileQueues?: string[];
  demo?: boolean;
  noWorker?: boolean;
}

export interface Work {
  /** Absent when there is to be no worker. */
  options?: WorkerOptions & { queues: string[] };
  /** For the user. */
  description: string;
}

/**
 * A server that was already there may be a real system behind a forwarded port, where completing tasks without
 * running them would lose them. So it gets the stand-in only while it shows no sign of use, or for a queue named.
 */
export async function chooseWork(store: Store, ownServer: boolean, request: WorkRequest): Promise<Work> {
  if (request.noWorker) return { description: 'none; tasks wait for a worker of your own' };
  if (ownServer || request.module || request.queues || !(await isInUse(store))) return requestedWork(request);
  return {
    options: request.demo ? { handlers: demoHandlers, queues: [DEMO_QUEUE] } : undefined,
    description:
      'leaves your queues alone, since this server has work of its own; to take them, add --handlers or --queue',
  };
}

export function requestedWork({
  module,
  fileQueues = [DEFAULT_QUEUE],
  queues = fileQueues,
  demo,
}: WorkRequest): Required<Work> {
  const handlers = { ...(demo && demoHandlers), ...(module?.handlers ?? standIn) };
  return {
    options: { ...module, handlers, queues },
    description: module
      ? `runs your handlers on ${queues.join(', ')}`
      : `logs and completes every task on ${queues.join(', ')}; add --handlers, or start a worker, to run your own code`,
  };
}

async function isInUse(store: Store): Promise<boolean> {
  const [{ schedules, invalid }, processes, queues] = await Promise.all([
    listSchedules(store),
    listProcesses(store),
    queueNames(store),
  ]);
  const hasSchedules = invalid.length > 0 || schedules.some(({ record }) => !isDemo(record));
  return hasSchedules || processes.length > 0 || queues.some((queue) => queue !== DEMO_QUEUE);
}
