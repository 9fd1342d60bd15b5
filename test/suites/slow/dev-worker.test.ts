import { expect } from 'vitest';
import { openClient } from '../../support/client.js';
import { freePort } from '../../support/nats.js';
import { overlapping } from '../../support/overlap.js';
import { startAjc } from '../../support/process.js';
import { tempDirectory } from '../../support/temp.js';
import { until } from '../../support/wait.js';

async function startDev(...flags: string[]) {
  const port = await freePort();
  const dev = startAjc(['dev', '--port', String(port), '--http-port', '0', '--data', tempDirectory(), ...flags]);
  await dev.printed('Became leader');
  return { dev, ajc: await openClient(`nats://127.0.0.1:${port}`) };
}

overlapping('the stand-in of dev leaves a queue to a real worker for good, and keeps its other queues', async () => {
  const { ajc, dev } = await startDev('--queue', 'DEFAULT,OTHER');
  const worker = await ajc.worker({ handlers: { broken: () => Promise.reject(new Error('out of order')) } });
  const run = () => ajc.tasks.enqueueAndWait({ type: 'broken', maxTries: 1 });
  const tasks = await Promise.all(Array.from({ length: 10 }, run));
  expect(tasks.map(({ lastError }) => lastError)).toEqual(Array(10).fill('out of order'));
  await dev.printed('A real worker serves DEFAULT');
  await worker.close();
  await until(async () => (await ajc.queues.get('DEFAULT')).workers === 0);
  expect(await ajc.tasks.enqueueAndWait({ type: 'any', queue: 'OTHER' })).toMatchObject({ state: 'complete' });
});

overlapping('dev --no-worker runs only a scheduler', async () => {
  const { ajc } = await startDev('--no-worker');
  expect((await ajc.processes()).map(({ role }) => role)).toEqual(['scheduler']);
});
