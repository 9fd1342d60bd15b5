import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { startSystem } from '../../support/client.js';
import { overlapping } from '../../support/overlap.js';
import { runAjc, startAjc } from '../../support/process.js';
import { tempDirectory, tempFile } from '../../support/temp.js';
import { eventually } from '../../worker/setup.js';

/** A crontab, imported and applied. Its workers start in a directory that is not the file's. */
async function startImported(crontab: string) {
  const { ajc, server } = await startSystem();
  const { stdout } = await runAjc(['cron', 'import', '-', '--flavor', 'supercronic'], { stdin: crontab });
  // Without the flavor's overlap policy, as a crontab of cron has none.
  const file = tempFile('ajc.yaml', stdout.replace(/^ *overlap:.*\n/m, ''));
  await ajc.apply(file);
  const cwd = tempDirectory();
  return {
    ajc,
    startWorker: (...flags: string[]) => startAjc(['worker', '-f', file, ...flags], { url: server.url, cwd }),
    runs: () => (existsSync(join(cwd, 'runs')) ? readFileSync(join(cwd, 'runs'), 'utf8') : ''),
  };
}

overlapping('an imported job runs once when its workers return, not once for each slot', async () => {
  const { ajc, startWorker, runs } = await startImported('* * * * * * * echo ran >> runs');
  const scheduler = await ajc.scheduler();
  await eventually(async () => (await ajc.schedules.history('echo')).length >= 5);
  await scheduler.close();
  startWorker();
  await eventually(async () => (await ajc.tasks.list()).every(({ state }) => state === 'complete'));
  expect(runs()).toBe('ran\n');
});

overlapping('an imported job that a restart of its worker interrupts is not started again', async () => {
  const { ajc, startWorker, runs } = await startImported('@yearly echo started >> runs; sleep 600');
  const worker = startWorker('--grace', '0s');
  const { id } = await ajc.schedules.trigger('echo');
  await eventually(runs);
  worker.signal('SIGTERM');
  startWorker();
  await eventually(async () => (await ajc.tasks.get(id)).state === 'terminated');
  const [run] = await ajc.schedules.history('echo');
  expect(JSON.stringify(run)).toMatch(/interrupted/);
  expect(runs()).toBe('started\n');
});
