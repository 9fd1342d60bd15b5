// The handlers of both builds' workers. Each try that succeeds adds a line to a journal that they share.
import { appendFileSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

const { UPGRADE_DIRECTORY: directory, UPGRADE_WORKER: worker } = process.env;

const journaled = (work) => async (task, context) => {
  const started = Date.now();
  await work(task, context);
  appendFileSync(join(directory, 'journal'), `${JSON.stringify({ task: task.id, worker, started })}\n`);
  return task.id;
};

export default {
  '': journaled(() => {}),
  slow: journaled((_, { signal }) => sleep(1500, undefined, { signal })),
  flaky: journaled(({ tries }) => {
    if (tries === 1) throw new Error('the first try fails');
  }),
  // Outlasts its worker, and so is handed on, until the test makes the file that its payload names.
  gated: journaled(async ({ payload }, { signal, progress }) => {
    await progress(worker);
    while (!existsSync(join(directory, payload))) await sleep(50, undefined, { signal });
  }),
};
