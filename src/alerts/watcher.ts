import { inParallel } from '../base/async.js';
import { DAY, SECOND } from '../base/duration.js';
import { AjcError } from '../base/errors.js';
import { startedAt } from '../lifecycle/started.js';
import { type Place, type WatchRecord, wants } from '../model/alert.js';
import type { RunRecord } from '../model/run.js';
import { isInState } from '../model/standing.js';
import { isFinished } from '../model/task.js';
import { ENTRY_LIFETIME, SCHEDULER_ELECTION } from '../store/layout.js';
import type { Store } from '../store/store.js';
import type { StreamStatus } from '../store/streams.js';
import type { StoredTask } from '../store/tasks.js';
import { AlertDuty } from './alert-duty.js';
import type { Fact } from './condition.js';
import { liveDestinations } from './destination-records.js';
import { Endings } from './endings.js';
import { Facts, type Watched } from './facts.js';
import { Recorder } from './recorder.js';
import { Timers } from './timers.js';
import { LONGEST_WAIT, WatchedSchedules } from './watched-schedules.js';

/** What happened while nobody was watching is still told, unless nobody has for this long. */
export const LONGEST_ABSENCE = 7 * DAY;
/** The watch's record is written at least this often, which shows a heartbeat that the watch is alive. */
export const REFRESH = 20 * SECOND;
const SAVE_INTERVAL = 2 * SECOND;
const LONGEST_STRETCH = 5000;
const BYTES_PER_TIMER = 400;

/** Makes sure that there is a place to watch from, so that nothing that happens from now on goes unseen. */
export async function openWatch(store: Store): Promise<{ record: WatchRecord; sequence: number }> {
  for (;;) {
    const { value, sequence, time } = await store.alerts.watch();
    if (value && time > store.clock.now() - LONGEST_ABSENCE) return { record: value, sequence };
    const endOf = async ({ name }: { name: string }): Promise<Place> => {
      const { lastSequence, created } = await statusOf(store, name);
      return { after: lastSequence, created };
    };
    const { layout } = store;
    const [tasks, runs, configuration] = await Promise.all([
      endOf(layout.tasks),
      endOf(layout.runs),
      endOf(layout.configuration),
    ]);
    await store.alerts.putWatch({ tasks, runs, configuration, timed: [], needsScheduler: true }, sequence);
  }
}

async function statusOf(store: Store, name: string): Promise<StreamStatus> {
  const status = await store.streams.status(name);
  if (!status) throw new AjcError('unavailable', `stream ${name} is missing`);
  return status;
}

/** A stream that was made again, or restored, is read from its start. */
function within({ after, created }: Place, status: StreamStatus): Place {
  return { after: created === status.created && after <= status.lastSequence ? after : 0, created: status.created };
}

interface Session {
  record: WatchRecord;
  sequence: number;
  schedules: WatchedSchedules;
  timers: Timers;
  saved: { text: string; at: number };
  /** When a scheduler was last known to lead. It starts as now, since nothing is known of the time before. */
  ledAt: number;
}

/**
 * Reads what schedulers and workers have stored, and records the incidents in it. It asks nothing of them, so it also
 * works when they are dead, or older, or the Go tool's.
 */
export class Watcher extends AlertDuty {
  protected readonly purpose = 'watch for incidents';
  private readonly facts = new Facts(this.store);
  private readonly recorder = new Recorder(this.store);
  private readonly endings = new Endings(this.store);
  private session: Session | undefined;

  override async run(): Promise<void> {
    const events = this.endings.listen();
    await super.run();
    events.close();
  }

  protected forget(): void {
    this.session = undefined;
  }

  protected async work(): Promise<boolean> {
    const session = this.session ?? (await this.begin());
    // After a failure it starts again from what is stored.
    this.session = undefined;
    const discarded = this.endings.takeHeard();
    const { layout } = this.store;
    // How far to read the tasks is fixed first, so that the schedule of each is known by then.
    const tasks = await statusOf(this.store, layout.tasks.name);
    const facts = [
      ...(await this.readSchedules(session)),
      ...(await this.readRuns(session)),
      ...(await session.timers.check()),
    ];
    const { after, created } = within(session.record.tasks, tasks);
    const from = Math.max(after, tasks.firstSequence - 1);
    const until = Math.min(tasks.lastSequence, from + LONGEST_STRETCH);
    const ended = until > from ? await this.endings.read(from, until, tasks.subjects) : [];
    session.record.tasks = { after: until, created };
    await this.recorder.record([
      ...facts,
      ...(await this.factsOf([...ended, ...(await discarded())], session)),
      ...(await this.checkSchedulers(session)),
    ]);
    if (await this.save(session)) this.session = session;
    return until < tasks.lastSequence;
  }

  private async begin(): Promise<Session> {
    const { store } = this;
    const { record, sequence } = await openWatch(store);
    record.runs = within(record.runs, await statusOf(store, store.layout.runs.name));
    record.configuration = within(record.configuration, await statusOf(store, store.layout.configuration.name));
    await this.recorder.load();
    this.endings.forget();
    const schedules = new WatchedSchedules(store);
    const timers = new Timers(store, this.facts, schedules.byName);
    for (const entry of record.timed) timers.add(entry);
    return { record, sequence, schedules, timers, saved: { text: '', at: -Infinity }, ledAt: store.clock.now() };
  }

  private async readSchedules({ record, schedules, timers, saved }: Session): Promise<Fact[]> {
    const { revision, changes } = await schedules.update(record.configuration.after);
    record.configuration.after = revision;
    // A task may be waiting or running when its schedule gets a limit, or when alerts are first turned on.
    const edited = saved.text === '' ? [...schedules.byName.values()] : changes.map(({ schedule }) => schedule);
    await inParallel(
      edited.filter((each) => each.alert_if_late || each.alert_if_longer),
      32,
      (each) => this.timeLastRun(each, timers),
    );
    return changes.flatMap(({ pausedItself, schedule, time }) =>
      pausedItself ? this.facts.paused(schedule, time) : [],
    );
  }

  private async timeLastRun(schedule: Watched, timers: Timers): Promise<void> {
    const { runs, tasks } = this.store;
    const { run } = await runs.last(schedule.name);
    for (const id of [run?.open?.[0], run?.task]) {
      const task = id === undefined ? undefined : (await tasks.find(id))?.record;
      if (!task || isFinished(task.state)) continue;
      timers.add([task.id, schedule.name, Date.parse(task.created), task.scheduled_for ?? task.created]);
    }
  }

  private async readRuns({ record, schedules, timers }: Session): Promise<Fact[]> {
    const facts: Fact[] = [];
    const blocked = new Map<Watched, RunRecord>();
    for await (const { schedule: name, run, sequence } of this.store.runs.listAll(record.runs.after, true)) {
      record.runs.after = sequence;
      const schedule = schedules.byName.get(name);
      if (schedule?.created_at !== run.of) continue;
      timers.addRun(run, schedule);
      if (run.outcome === 'missed' || (run.outcome === 'failed' && !run.task))
        facts.push(this.facts.ofRun(run.outcome, run, schedule));
      if (run.outcome === 'skipped' && run.calendar === undefined && !schedule.alert_if_late)
        blocked.set(schedule, run);
    }
    await inParallel(blocked, 32, async ([schedule, run]) => {
      const id = run.open?.[0];
      const task = id === undefined ? undefined : (await this.store.tasks.find(id))?.record;
      if (!task || isFinished(task.state) || Date.parse(run.time) - Date.parse(task.created) < LONGEST_WAIT - SECOND)
        return;
      if ((await startedAt(this.store, task)) === undefined)
        facts.push(this.facts.ofRun('missed', run, schedule, task));
    });
    return facts;
  }

  private async factsOf(ended: StoredTask[], { schedules, timers }: Session): Promise<Fact[]> {
    if (ended.length === 0) return [];
    for (const { record } of ended) timers.remove(record.id);
    const overdue = timers.overdueSchedules();
    const listeners = (await liveDestinations(this.store)).filter(({ on }) => on.includes('succeeded'));
    return ended.flatMap((task) => {
      const { state, queue, tags } = task.record;
      const schedule = schedules.of(task.record);
      if (state !== 'complete')
        return isInState(task.record, 'failed') ? this.facts.ofEnd('failed', task, schedule) : [];
      const isWell = schedule && !schedule.failing && !overdue.has(schedule.name);
      const success = { kind: 'succeeded' as const, schedule: schedule?.name, queue, tags: tags ?? schedule?.tags };
      return [
        ...(isWell ? [this.facts.recovered(task, schedule)] : []),
        ...(listeners.some((each) => wants(each, success)) ? [this.facts.ofEnd('succeeded', task, schedule)] : []),
      ];
    });
  }

  /** A lease is gone ten seconds after its last renewal. One that was given up gets the same time, as for a restart. */
  private async checkSchedulers(session: Session): Promise<Fact[]> {
    const { name, time } = await this.store.leases.get(SCHEDULER_ELECTION);
    const now = this.store.clock.now();
    if (time !== undefined || !session.schedules.needScheduler) session.ledAt = time ?? now;
    if (time !== undefined) return [this.facts.ofSchedulers(name, time)];
    return now - session.ledAt > ENTRY_LIFETIME ? [this.facts.ofSchedulers(undefined, now)] : [];
  }

  /** False when another process has written the record since. */
  private async save(session: Session): Promise<boolean> {
    const { alerts, broker, clock } = this.store;
    const { record, timers, schedules, saved } = session;
    if (clock.monotonic() - saved.at < SAVE_INTERVAL) return true;
    record.timed = timers.entries(Math.floor(broker.maxPayload / 2 / BYTES_PER_TIMER));
    record.needsScheduler = schedules.needScheduler;
    const text = JSON.stringify(record);
    if (text === saved.text && clock.monotonic() - saved.at < REFRESH) return true;
    const sequence = await alerts.putWatch(record, session.sequence);
    Object.assign(session, { sequence, saved: { text, at: clock.monotonic() } });
    return sequence !== undefined;
  }
}
