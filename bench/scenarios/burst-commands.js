import { fileURLToPath } from 'node:url';
import { until } from '../harness/measure.js';
import { CONCURRENCY, QUEUE } from '../systems/index.js';
import burst, { measureBurst } from './burst.js';

const HANDLERS = fileURLToPath(new URL('../harness/handlers.js', import.meta.url));

export default {
  ...burst,
  title: 'the burst through "ajc scheduler" and "ajc worker", with their logs and metrics as they are by default',
  systems: ['ajc', 'bullmq'],
  targets: [
    { figure: 'p99', versus: 'bullmq', atMost: 0.5 },
    { figure: 'p99', versus: 'bullmq', atMost: 0.33, aim: true },
  ],

  run: (trial) => (trial.system === 'ajc' ? measureBurst(trial, startCommands) : burst.run(trial)),
};

async function startCommands(trial, client) {
  trial.spawnAjc(['scheduler']);
  const worker = trial.spawnAjc([
    'worker',
    '--handlers',
    HANDLERS,
    '--queue',
    QUEUE,
    '--concurrency',
    `${CONCURRENCY}`,
  ]);
  await until('both commands to start', () => client.run(haveStarted), { every: 100 });
  return worker;
}

export async function haveStarted({ client }) {
  const processes = await client.processes();
  return processes.length === 2 && processes.some(({ leader }) => leader);
}
