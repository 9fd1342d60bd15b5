import { setTimeout as sleep } from 'node:timers/promises';
import type { Client, ScheduleChanges, ScheduleInput, TaskInput } from '../../src/index.js';
import { until } from '../support/wait.js';
import type { History } from './checker/history.js';
import { type Random, seeded } from './random.js';
import { adHocTask, closure, expression, QUEUES, SCHEDULES, scheduleInput, WORKFLOW, yesterday } from './work.js';

const TASK_INTERVAL = 333;
/** The share of ad-hoc work that is a run of the workflow. */
const RUN_SHARE = 0.15;
/** The tag of a schedule's first revision. Without it the checker could not miss a schedule that was lost whole. */
const ADDED = 'added';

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
    for (const [name, limits] of Object.entries(QUEUES)) {
      const exists = (error: any) => error.code === 'duplicate' || Promise.reject(error);
      await until(() => this.client.queues.add({ name, ...limits }).catch(exists), `queue ${name}`);
    }
  }

  async addSchedules() {
    await until(() => this.client.workflows.upsert(WORKFLOW), 'the workflow');
    const calendars = { closed: closure(this.random), yesterday: yesterday() };
    for (const [name, range] of Object.entries(calendars)) {
      await until(() => this.client.calendars.upsert({ name, dates: [range] }), `calendar ${name}`);
    }
    const inputs = Array.from({ length: SCHEDULES }, () => this.define());
    await inBatches(inputs, (input) => until(() => this.client.schedules.upsert(input), `schedule ${input.name}`));
    for (const input of inputs) this.noteAdded(input);
  }

  private define() {
    const { random, schedules } = this;
    schedules.push({ ...scheduleInput(random, schedules.length), tags: [ADDED] });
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
      const { name, schedule, onExcept } = random.pick(this.schedules);
      const changes = random.pick<ScheduleChanges>([
        { schedule: expression(random) },
        { schedule: expression(random), paused: false },
        { jitter: random.pick([null, '2s', '6s']) },
        { paused: true },
        { paused: false },
        { maxTries: random.between(1, 4) },
      ]);
      return this.update(name, schedule.startsWith('@after') || onExcept ? {} : changes).catch(this.tolerate);
    });
    await Promise.all(edits);
  }

  /** Replaces the calendar's dates every few seconds, whatever is broken at the time. */
  async editCalendarUntil(signal: AbortSignal) {
    const random = seeded(this.seed, 'calendar');
    while (!signal.aborted) {
      await this.client.calendars.upsert({ name: 'closed', dates: [closure(random)] }).catch(this.tolerate);
      await sleep(random.between(2000, 12_000), undefined, { signal }).catch(() => {});
    }
  }

  /** Deletes a few schedules, and adds each again, at once or after `length` milliseconds. */
  async recreate(random: Random, length: number) {
    const { schedules } = this.client;
    const chosen = new Set(Array.from({ length: 4 }, () => random.pick(this.schedules)));
    const again = async (input: ScheduleInput) => {
      const [tag, pause] = [`edit${++this.marks}`, random.pick([0, length])];
      await schedules.delete(input.name).catch(this.tolerate);
      await sleep(pause);
      const add = () =>
        schedules.add({ ...input, tags: [tag] }).then(
          () => this.edits.push({ schedule: input.name, tag }),
          // The deletion failed, or an earlier attempt that got no answer was stored.
          (error) => error.code === 'duplicate' || this.tolerate(error),
        );
      await until(add, `${input.name} to be added again`, 120_000).catch((error) => this.mishaps.push(error.message));
    };
    await Promise.all([...chosen].filter(({ schedule }) => !schedule.startsWith('@after')).map(again));
  }

  /** Resolves with their ids once all are stored, however long the broker is out of reach. */
  inflict(inputs: TaskInput[]) {
    const enqueue = async (input: TaskInput) => {
      const attempt = () => this.client.tasks.enqueue(input).catch(this.tolerate);
      const { id } = await until(attempt, 'a harmful task to be accepted', 120_000);
      this.accepted.push(id);
      return id;
    };
    return Promise.all(inputs.map(enqueue));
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

  /** A schedule is not found if adding it failed, or between its deletion and its return. */
  private readonly tolerate = (error: any): undefined => {
    const explained = error.code === 'unavailable' || error.reason === 'schedule_not_found';
    if (!explained) this.mishaps.push(`the library failed with ${error.code}: ${error.message}`);
  };
}

async function inBatches<T>(items: T[], act: (item: T) => Promise<unknown>) {
  for (let start = 0; start < items.length; start += 20) await Promise.all(items.slice(start, start + 20).map(act));
}
