import { expectCount } from '../harness/measure.js';
import { THROUGHPUT_FIGURES, THROUGHPUT_TARGETS, throughput } from '../harness/parts.js';
import { timed } from '../harness/steps.js';
import { SYSTEMS } from '../systems/index.js';

export default {
  title: '30,000 tasks enqueued by one process',
  systems: Object.keys(SYSTEMS),
  figures: THROUGHPUT_FIGURES,
  targets: THROUGHPUT_TARGETS,
  durableTargets: [
    { figure: 'rate', versus: 'bullmq', atLeast: 0.5 },
    { figure: 'rate', versus: 'bullmq', atLeast: 1, aim: true },
  ],

  async run(trial) {
    const count = trial.scaled(30_000);
    const producer = await trial.spawn('producer');
    const cost = await producer.run(timed, 'enqueue', count);
    expectCount('tasks in the queue', await producer.call('unfinished'), count);
    return throughput(count, cost);
  },
};
