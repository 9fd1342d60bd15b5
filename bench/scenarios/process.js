import { expectCompleted, THROUGHPUT_FIGURES, THROUGHPUT_TARGETS, throughput } from '../harness/parts.js';
import { drain } from '../harness/steps.js';
import { SYSTEMS } from '../systems/index.js';

export default {
  title: '30,000 no-op tasks processed by one worker, 100 at once, and kept as complete',
  systems: Object.keys(SYSTEMS),
  figures: THROUGHPUT_FIGURES,
  targets: THROUGHPUT_TARGETS,
  durableTargets: [
    { figure: 'rate', versus: 'bullmq', atLeast: 0.25 },
    { figure: 'rate', versus: 'bullmq', atLeast: 1, aim: true },
  ],
  notes: {
    'graphile-worker': 'it cannot keep finished jobs; as its docs advise, it runs 24 at once and fetches 500 ahead',
    'pg-boss': 'it fetches and completes the 100 as one batch',
  },

  async run(trial) {
    const count = trial.scaled(30_000);
    const producer = await trial.spawn('producer');
    await producer.call('enqueue', count);
    const worker = await trial.spawn('worker');
    const cost = await worker.run(drain, count);
    await expectCompleted(producer, count);
    return throughput(count, cost);
  },
};
