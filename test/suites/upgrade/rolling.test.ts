import { expect, test } from 'vitest';
import type { Client } from '../../../src/index.js';
import { type Build, TODAY } from '../../release/build.js';
import { openRaw } from '../../support/client.js';
import { until } from '../../support/wait.js';
import { Fleet } from './fleet.js';
import { startLoad, WORKFLOW } from './load.js';
import { type Broker, release, startGuardedBroker, startOpenBroker } from './release.js';

const EVERY_SECOND = { schedule: '* * * * * *', catchup: 'all' } as const;
/** Each has a slot every second. Only the one whose tasks are slow may skip any. */
const SCHEDULES = [
  { name: 'cron', ...EVERY_SECOND, type: 'plain', timezone: 'Europe/Berlin' },
  { name: 'interval', ...EVERY_SECOND, schedule: '@every 1s', type: 'flaky', backoff: 'fixed:500ms' },
  { name: 'jittered', ...EVERY_SECOND, type: 'plain', jitter: '500ms' },
  { name: 'workflow', ...EVERY_SECOND, workflow: WORKFLOW.name },
  { name: 'skipping', ...EVERY_SECOND, type: 'slow', overlap: 'skip' },
] as const;

/** One run whose steps end under the release, under today's code, and under the release again. */
const JOURNEY = {
  name: 'journey',
  steps: [
    { name: 'before', type: 'plain' },
    { name: 'upgraded', type: 'gated', payload: 'upgraded', needs: ['before'] },
    { name: 'back', type: 'gated', payload: 'back', needs: ['upgraded'] },
  ],
};

const versionOf = (build: Build): string => build.manifest.version;
const nextSecond = () => Math.ceil(Date.now() / 1000) * 1000;

test.each([
  ['without permissions', startOpenBroker],
  ["under the release's permissions", startGuardedBroker],
])("a fleet rolls from the release to today's code and back, %s", { timeout: 300_000 }, async (_, startBroker) => {
  expect(versionOf(TODAY)).not.toBe(versionOf(release));
  const broker = await startBroker();
  const admin = await release.connect(broker.as('admin'));
  const [oldProducer, newProducer] = [
    await release.connect(broker.as('producer')),
    await TODAY.connect(broker.as('producer')),
  ];
  const fleet = new Fleet(broker, admin);
  await Promise.all(
    (['scheduler', 'scheduler', 'worker', 'worker'] as const).map((role) => fleet.start(role, release)),
  );

  await admin.workflows.upsert(WORKFLOW);
  const slots = await addSchedules(broker, admin);
  const load = startLoad({ [versionOf(release)]: oldProducer, [versionOf(TODAY)]: newProducer });
  const journey = await oldProducer.workflows.run(JOURNEY);
  const keyed = await oldProducer.tasks.enqueue({ type: 'plain', key: 'kept', delay: '1h' });

  const stepOf = async (name: string) =>
    (await admin.workflows.getRun(journey.id)).steps.find((step) => step.name === name)!;
  /** Waits until a worker of the build holds a step of the journey. */
  const holds = (build: Build, name: string) =>
    until(
      async () => String((await admin.tasks.get((await stepOf(name)).taskId)).progress).startsWith(versionOf(build)),
      `${versionOf(build)} to hold the step ${name}`,
    );
  /** The schedulers go first, so each build leads the other's workers. One of them is killed. */
  const rollTo = async (build: Build) => {
    for (const [role, signal] of [
      ['scheduler', 'SIGTERM'],
      ['scheduler', 'SIGKILL'],
      ['worker', 'SIGTERM'],
      ['worker', 'SIGTERM'],
    ] as const) {
      await fleet.start(role, build);
      await fleet.stop(role, signal);
      await slots.passed(nextSecond() + 1000);
      expect(await newProducer.tasks.enqueue({ type: 'plain', key: 'kept' })).toMatchObject({
        id: keyed.id,
        duplicate: true,
      });
    }
  };

  await holds(release, 'upgraded');
  await rollTo(TODAY);
  await holds(TODAY, 'upgraded');
  fleet.open('upgraded');
  await holds(TODAY, 'back');
  const upgraded = await TODAY.connect(broker.as('admin'));
  for (const schedule of SCHEDULES) await upgraded.schedules.update(schedule.name, { tags: ['edited'] });
  await newProducer.tasks.enqueue({ type: 'plain', key: 'late', delay: '1h' });
  await rollTo(release);
  await holds(release, 'back');
  fleet.open('back');

  await load.stop();
  const end = nextSecond();
  await slots.passed(end);
  for (const { name } of SCHEDULES) await admin.schedules.pause(name);
  for (const key of ['kept', 'late']) await oldProducer.tasks.enqueue({ type: 'plain', key, keyMode: 'replace' });
  for (const role of ['scheduler', 'scheduler'] as const) await fleet.stop(role, 'SIGTERM');
  const unfinished = { state: ['new', 'active', 'retry', 'blocked'], limit: 5 } as const;
  await expect.poll(() => admin.tasks.list(unfinished), { timeout: 90_000, interval: 250 }).toEqual([]);
  for (const role of ['worker', 'worker'] as const) await fleet.stop(role, 'SIGTERM');

  const records = await slots.raw.tasks();
  const byId = new Map(records.map((record) => [record.id, record]));
  const journal = fleet.journal();

  // Every slot has one task, or was skipped by its policy.
  const expected = Array.from({ length: (end - slots.start) / 1000 + 1 }, (_, index) => slots.start + index * 1000);
  for (const { name } of SCHEDULES) {
    const fired = records
      .filter((record) => record.schedule === name && !record.step)
      .map((record) => Date.parse(record.scheduled_for));
    const dealtWith = [...fired, ...(name === 'skipping' ? slots.skipped() : [])].filter((slot) => slot <= end);
    expect(
      dealtWith.sort((a, b) => a - b),
      name,
    ).toEqual(expected);
  }

  // Every task is still there, and is complete unless a later one with its key replaced it.
  expect([...load.accepted.keys()].filter((id) => !byId.has(id))).toEqual([]);
  expect(records.filter(({ state, key, cancelled }) => state !== 'complete' && !(key && cancelled))).toEqual([]);
  const idsOf = (wanted: (record: any) => unknown) =>
    records
      .filter(wanted)
      .map(({ id }) => id)
      .sort();
  expect(records.flatMap(({ follows }) => follows ?? []).sort()).toEqual(idsOf((record) => record.follow_ups));

  // Each of them succeeded once, and none started early.
  const ran = journal.filter(({ task }) => !byId.get(task).cancelled).map(({ task }) => task);
  expect(ran.sort()).toEqual(idsOf(({ state, steps }) => state === 'complete' && !steps));
  expect(journal.filter(({ task, started }) => started < Date.parse(byId.get(task).not_before))).toEqual([]);

  // Each build ran the delayed tasks of both.
  const pairs = journal
    .filter(({ task }) => byId.get(task).type === 'delayed')
    .map(({ task, worker }) => `${load.accepted.get(task)} ${worker.split('-')[0]}`);
  expect(new Set(pairs).size).toBe(4);
});

/** Adds the schedules, and follows their history, of which the store keeps only the end. */
async function addSchedules(broker: Broker, admin: Client) {
  const { user, password } = broker.as('admin');
  const raw = await openRaw(broker.url, { user, pass: password });
  const start = nextSecond() + 3000;
  for (const schedule of SCHEDULES) await admin.schedules.add({ ...schedule, start: new Date(start) });
  const skipped = new Set<number>();
  return {
    raw,
    start,
    skipped: () => [...skipped],
    /** Waits until every schedule has dealt with this slot. */
    async passed(slot: number) {
      for (const { name } of SCHEDULES) {
        const last = async () => (await raw.last('CHORIA_AJ_RUNS', `CHORIA_AJ.R.${name}.scheduled`))?.json<any>();
        await until(async () => Date.parse((await last())?.slot) >= slot, `${name} to reach a slot`);
      }
      for (const run of await admin.schedules.history('skipping', { limit: 100 })) {
        if (run.outcome === 'skipped') skipped.add(run.slot.getTime());
      }
    },
  };
}
