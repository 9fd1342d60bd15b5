// The built library with its defaults, but for the concurrency. Beyond what every system has, it gives scenarios the
// `client`, and `store()` for setting up and checking large amounts without the library's reads around each write.
import { openStore } from '../../dist/client/open.js';
import { newRecord } from '../../dist/client/schedules/definition.js';
import { connect } from '../../dist/index.js';
import { expectCount, inParallel } from '../harness/measure.js';
import { variedSchedule } from '../harness/varied.js';
import { CONCURRENCY, dailyAt, QUEUE, TYPE } from './index.js';

export async function open(url) {
  const options = { servers: url, timeout: '30s' };
  const client = await connect(options);
  await client.queues.add({ name: QUEUE, concurrency: CONCURRENCY }).catch((error) => {
    if (error.code !== 'duplicate') throw error;
  });
  let opened;
  const store = () => (opened ??= openStore(options));
  let scheduler;

  async function addSchedules(prefix, count, timingOf) {
    const { schedules } = await store();
    await inParallel(count, 256, (n) => {
      const input = { name: `${prefix}-${n}`, type: TYPE, queue: QUEUE, payload: { n }, ...timingOf(n) };
      return schedules.put(newRecord(input, Date.now()), 0);
    });
  }

  async function collect(pick) {
    const picked = [];
    for await (const batch of (await store()).tasks.scan()) picked.push(...batch.flatMap((task) => pick(task) || []));
    return picked;
  }

  return {
    client,
    store,
    async enqueue(count, fields) {
      function* inputs() {
        for (let n = 0; n < count; n++) yield { type: TYPE, queue: QUEUE, payload: { n }, ...fields };
      }
      const { stored, failures } = await client.tasks.enqueueMany(inputs());
      if (failures.length > 0) throw failures[0].error;
      expectCount('tasks stored', stored, count);
    },
    async work(onStart) {
      const handler = async (task) => onStart(task.id, task.scheduledFor?.getTime());
      await client.worker({ queues: [QUEUE], concurrency: CONCURRENCY, handlers: { [TYPE]: handler } });
    },
    schedule: (count, due) => addSchedules('schedule', count, () => ({ schedule: dailyAt(due) })),
    everySecond: (count = 1) => addSchedules('second', count, () => ({ schedule: '* * * * * *' })),
    /** The one with the number `n` is due at second `n` of each hour, counting round. */
    scheduleHourly: (count) =>
      addSchedules('hourly', count, (n) => ({ schedule: `${n % 60} ${Math.floor(n / 60) % 60} * * * *` })),
    /** By default none is due for hours. */
    scheduleVaried: (count, start = Date.now() + 6 * 3_600_000) =>
      addSchedules('varied', count, (n) => variedSchedule(n, start)),
    async startScheduler() {
      scheduler = await client.scheduler();
    },
    isLeader: () => scheduler.isLeader,
    /** The scheduled tasks. While no worker runs, `at` is the broker's time of the record's creation. */
    fired: () =>
      collect(({ record: { schedule, scheduled_for }, time }) => {
        return schedule && { schedule, due: Date.parse(scheduled_for), at: time };
      }),
    unfinished: async () => (await client.queues.get(QUEUE)).entries,
    waiting: async () => (await client.queues.get(QUEUE)).waiting,
    completed: async () => (await collect(({ record }) => record.state === 'complete')).length,
    close: () => client.close(),
  };
}
