import { setTimeout as sleep } from 'node:timers/promises';
import type { Client, ScheduleChanges, ScheduleInput, TaskInput, WorkflowInput } from '../../src/index.js';
import { until } from '../support/wait.js';
import type { History } from './checker/history.js';
import { type Random, seeded } from './random.js';

export const QUEUES = ['DEFAULT', 'second'];
const SCHEDULES = 200;
const TASK_INTERVAL = 250;
/** The share of ad-hoc work that is a run of the workflow. */
const RUN_SHARE = 0.15;
/** The tag of a schedule's first revision. Without it the checker could not miss a schedule that was lost whole. */
const ADDED = 'added';

const QUICK = { work: 20, failRate: 0.05 };
/** Outlasts a short period, so that overlap policies have something to decide. */
const SLOW = { work: 11_000, failRate: 0 };

const FOLLOW_UPS = { onSuccess: 'chaos:success', onFailure: 'chaos:failure' };

/** A diamond over two queues, whose last step ignores the failure of one side. */
const WORKFLOW: WorkflowInput = {
  name: 'diamond',
  ...FOLLOW_UPS,
  steps: [
    { name: 'top', type: 'chaos' },
    { name: 'left', type: 'chaos', needs: ['top'], queue: 'second', onFailure: FOLLOW_UPS.onFailure },
    { name: 'right', type: 'chaos', needs: ['top'], priority: 'high', delay: '300ms' },
    { name: 'bottom', type: 'chaos', needs: ['left', 'right'], ignoreFailures: ['right'] },
  ],
};
const FLOW = { type: undefined, workflow: WORKFLOW.name };
const SLOW_STEPS = { work: 4000, failRate: 0 };

const POLICIES: Partial<ScheduleInput>[] = [
  {},
  {},
  { catchup: 'all' },
  { catchup: 'all', priority: 'high' },
  { catchup: 'none' },
  { overlap: 'skip', payload: SLOW },
  { overlap: 'queue', payload: SLOW },
  { overlap: 'replace', payload: SLOW },
  { overlap: 'skip', jitter: '3s', priority: 'low' },
  { jitter: '5s' },
  { limit: 2 },
  { limit: 12, catchup: 'all' },
  { deadline: '4s' },
  { pauseAfterFailures: 2, maxTries: 1, payload: { work: 20, failRate: 0.5 } },
  { schedule: '@after 8s' },
  FOLLOW_UPS,
  { ...FLOW, catchup: 'all' },
  { ...FLOW, overlap: 'skip', payload: SLOW_STEPS },
  { ...FLOW, overlap: 'queue', payload: SLOW_STEPS },
  { ...FLOW, overlap: 'replace', payload: SLOW_STEPS },
  { ...FLOW, pauseAfterFailures: 2, maxTries: 1, payload: { work: 20, failRate: 0.3 } },
];

function expression(random: Random) {
  if (random.chance(0.5)) return `@every ${random.between(10, 30)}s`;
  const step = random.pick([10, 15, 20, 30]);
  // Many start at 0, so that they fall due in a burst.
  return `${random.chance(0.5) ? 0 : random.between(1, step - 1)}-59/${step} * * * * *`;
}

function adHocTask(random: Random, earlier: string[]): TaskInput {
  const parents = [random.between(1, 5), random.between(1, 20)].flatMap((back) => earlier.at(-back) ?? []);
  const links = { dependencies: parents, loadDependencies: true, ignoreFailures: random.chance(0.3) };
  const key = random.chance(0.2) ? `key${random.between(1, 5)}` : undefined;
  return {
    type: 'chaos',
    queue: random.pick(QUEUES),
    payload: { work: random.pick([0, 50, 500, 3000]), failRate: 0.3 },
    maxTries: random.between(1, 4),
    priority: random.pick(['high', 'normal', 'normal', 'low'] as const),
    delay: random.chance(0.25) ? random.between(200, 8000) : undefined,
    key,
    keyMode: key === undefined ? undefined : random.pick(['dedupe', 'replace', 'keep-time'] as const),
    ...(random.chance(0.15) && links),
    ...(random.chance(0.15) && FOLLOW_UPS),
  };
}

/** What users do meanwhile: define and edit schedules, and enqueue tasks. It notes what the library accepted. */
export class Load {
  readonly accepted: History['accepted'] = [];
  readonly edits: History['edits'] = [];
  /** Failures that an outage does not explain. */
  readonly mishaps: string[] = [];
  private readonly schedules: ScheduleInput[] = [];
  private readonly random: Random;
  private readonly tasks: string[] = [];
  private readonly runs: string[] = [];
  private marks = 0;

  constructor(
    private readonly client: Client,
    private readonly seed: number,
  ) {
    this.random = seeded(seed, 'schedules');
  }

  async addQueues() {
    for (const name of QUEUES) {
      const exists = (error: any) => error.code === 'duplicate' || Promise.reject(error);
      await until(() => this.client.queues.add({ name, concurrency: 200 }).catch(exists), `queue ${name}`);
    }
  }

  async addSchedules() {
    await until(() => this.client.workflows.upsert(WORKFLOW), 'the workflow');
    const inputs = Array.from({ length: SCHEDULES }, () => this.define());
    await inBatches(inputs, (input) => until(() => this.client.schedules.upsert(input), `schedule ${input.name}`));
    for (const input of inputs) this.noteAdded(input);
  }

  private define() {
    const { random, schedules } = this;
    const policy = POLICIES[schedules.length % POLICIES.length];
    const base = { type: 'chaos', queue: random.pick(QUEUES), payload: QUICK, maxTries: 3, tags: [ADDED] };
    schedules.push({ name: `s${schedules.length}`, schedule: expression(random), ...base, ...policy });
    return schedules.at(-1)!;
  }

  async enqueueUntil(signal: AbortSignal) {
    const random = seeded(this.seed, 'tasks');
    const sent = [];
    while (!signal.aborted) {
      sent.push((random.chance(RUN_SHARE) ? this.run(random) : this.enqueue(random)).catch(this.tolerate));
      await sleep(TASK_INTERVAL);
    }
    await Promise.all(sent);
  }

  private async enqueue(random: Random) {
    const { id } = await this.client.tasks.enqueue(adHocTask(random, this.tasks));
    for (const list of [this.accepted, this.tasks]) list.push(id);
  }

  /** Starts a run, and sometimes cancels the one before it or retries an older one. */
  private async run(random: Random) {
    const { workflows } = this.client;
    const payload = { work: random.pick([0, 50, 1000]), failRate: 0.3 };
    const [cancelled, retried] = [random.chance(0.15) && this.runs.at(-1), random.chance(0.6) && this.runs.at(-8)];
    const { id } = await workflows.run(WORKFLOW.name, { payload, maxTries: 2 });
    for (const list of [this.accepted, this.runs]) list.push(id);
    // It may have completed.
    const tooLate = (error: any) => error.code === 'conflict' || Promise.reject(error);
    if (cancelled) await workflows.cancel(cancelled).catch(tooLate);
    if (retried) await workflows.retry(retried).catch(tooLate);
  }

  /** Adds a schedule, or changes a few at once. */
  async edit(random: Random) {
    if (random.chance(0.1))
      return void (await this.client.schedules.add(this.define()).then(this.noteAdded, this.tolerate));
    const edits = Array.from({ length: 5 }, () => {
      const { name, schedule } = random.pick(this.schedules);
      const changes = random.pick<ScheduleChanges>([
        { schedule: expression(random) },
        { schedule: expression(random), paused: false },
        { jitter: random.pick([null, '2s', '6s']) },
        { paused: true },
        { paused: false },
        { maxTries: random.between(1, 4) },
      ]);
      return this.update(name, schedule.startsWith('@after') ? {} : changes).catch(this.tolerate);
    });
    await Promise.all(edits);
  }

  async pauseAll() {
    const pause = (name: string) =>
      this.update(name, { paused: true }).catch((error) => error.code === 'not_found' || Promise.reject(error));
    await inBatches(this.schedules, ({ name }) => until(() => pause(name), `${name} to pause`, 120_000));
  }

  /** Each edit carries a tag of its own, by which the checker finds it among the stored revisions. */
  private async update(schedule: string, changes: ScheduleChanges) {
    const tag = `edit${++this.marks}`;
    await this.client.schedules.update(schedule, { ...changes, tags: [tag] });
    return this.edits.push({ schedule, tag });
  }

  private readonly noteAdded = ({ name }: { name: string }) => this.edits.push({ schedule: name, tag: ADDED });

  /** A schedule is not found if adding it failed. */
  private readonly tolerate = (error: any) => {
    const explained = error.code === 'unavailable' || (error.code === 'not_found' && error.field === 'name');
    if (!explained) this.mishaps.push(`the library failed with ${error.code}: ${error.message}`);
  };
}

async function inBatches<T>(items: T[], act: (item: T) => Promise<unknown>) {
  for (let start = 0; start < items.length; start += 20) await Promise.all(items.slice(start, start + 20).map(act));
}
