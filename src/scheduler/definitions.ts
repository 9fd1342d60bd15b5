import { setImmediate as yieldTurn } from 'node:timers/promises';
import { quote } from '../base/text.js';
import { calendarNames } from '../cron/except.js';
import { Timeline } from '../cron/timeline.js';
import type { StoredCalendar } from '../model/calendar.js';
import type { StoredSchedule } from '../model/schedule.js';
import type { CalendarRevision } from '../store/calendars.js';
import type { ScheduleRevision } from '../store/schedules.js';
import type { Store } from '../store/store.js';
import type { StreamStatus } from '../store/streams.js';

/** Of one batch of changes, only this many are logged at the default level. */
const LOUD_CHANGES = 100;
/** A schedule due within this many milliseconds of now, either way, is imminent. */
const IMMINENT = 3000;
/** How many milliseconds a look ahead covers: until the next, and then until a new leader has booked every schedule. */
const LOOK_AHEAD = 30_000;
/** How many milliseconds of work may pass before the lease gets its turn. */
const TIME_SLICE = 20;

/**
 * Every schedule, parsed and in memory. There is no watch that could die: each `sync` asks the bucket's leader
 * whether anything has vanished, and what follows the last revision seen.
 */
export class Definitions {
  readonly timelines = new Map<string, Timeline>();
  /** Keys that should hold a schedule and do not, with their revisions and what is wrong. */
  readonly invalid = new Map<string, { revision: number; fault: string }>();
  /** The bucket's last revision when the latest sync ended: what is in memory was then exactly what it held. */
  revision = 0;
  /** Called with the name of each schedule that is added, changed or removed. */
  onChange: (name: string) => void = () => {};

  private position = 0;
  private readonly calendars = new Map<string, StoredCalendar>();
  /** The bucket's keys that hold no schedule, valid or not: deleted ones, and other settings. */
  private readonly otherKeys = new Set<string>();
  /** The schedules that the last look ahead found to be due by `until`, and those that have changed since. */
  private soon: { names: Set<string>; until: number } | undefined;
  private bucketCreated: string | undefined;
  private syncing: Promise<unknown> = Promise.resolve();

  constructor(private readonly store: Pick<Store, 'layout' | 'streams' | 'schedules' | 'clock' | 'log' | 'meter'>) {}

  /** Resolves once every write made before the call is in memory. */
  sync(): Promise<void> {
    const done = this.syncing.then(() => this.catchUp());
    this.syncing = done.catch(() => {});
    return done;
  }

  /** Finds the schedules that are due soon. A follower does so now and then, so that a takeover need not walk them all. */
  async lookAhead(): Promise<void> {
    const { clock } = this.store;
    const now = clock.now();
    const soon = { names: new Set<string>(), until: now + LOOK_AHEAD };
    let yieldAt = clock.monotonic() + TIME_SLICE;
    let count = 0;
    for (const timeline of this.timelines.values()) {
      if (timeline.firstDueAfter(now - IMMINENT) <= soon.until) soon.names.add(timeline.stored.record.name);
      if (++count % 256 !== 0 || clock.monotonic() < yieldAt) continue;
      await yieldTurn();
      yieldAt = clock.monotonic() + TIME_SLICE;
    }
    this.soon = soon;
  }

  /** The schedules that a new leader attends to before the rest: those due about now, and then those due soon. */
  async imminent(): Promise<string[]> {
    const now = this.store.clock.now();
    if (!this.soon || this.soon.until < now + IMMINENT) await this.lookAhead();
    const [first, second]: [string[], string[]] = [[], []];
    for (const name of this.soon?.names ?? []) {
      const due = this.timelines.get(name)?.firstDueAfter(now - IMMINENT);
      if (due !== undefined) (due <= now + IMMINENT ? first : second).push(name);
    }
    this.soon = undefined;
    return first.concat(second);
  }

  private async catchUp(): Promise<void> {
    const { meter } = this.store;
    const bucket = await this.store.streams.status(this.store.layout.configuration.name);
    const drifted = this.hasDrifted(bucket);
    if (drifted || bucket?.lastSequence !== this.position) await this.read(drifted);
    this.bucketCreated = bucket?.created;
    this.revision = this.position;
    meter.record('task_scheduler_schedules_total', {}, this.timelines.size);
    meter.record('task_scheduler_invalid_schedules', {}, this.invalid.size);
  }

  /** A purge, a restore or a new bucket removes keys without a write that says so. */
  private hasDrifted(bucket: StreamStatus | undefined): boolean {
    if (!bucket || bucket.created !== this.bucketCreated) return true;
    const keys = this.timelines.size + this.invalid.size + this.otherKeys.size;
    return bucket.lastSequence < this.position || bucket.subjects < keys;
  }

  /** Nothing changes in memory until the reading is complete, so one that fails half way drops no schedule. */
  private async read(afresh: boolean): Promise<void> {
    const latest = new Map<string, ScheduleRevision>();
    const calendars = new Map<string, CalendarRevision>();
    const settings = new Set<string>();
    let position = afresh ? 0 : this.position;
    for await (const batch of this.store.schedules.changes(position)) {
      for (const { subject, revision, schedule, calendar } of batch) {
        position = revision;
        if (schedule) latest.set(schedule.name, schedule);
        else settings.add(subject);
        if (calendar) calendars.set(calendar.name, calendar);
      }
    }
    if (afresh) {
      for (const name of [...this.timelines.keys(), ...this.invalid.keys()]) {
        if (!latest.has(name)) latest.set(name, { name, revision: 0 });
      }
      for (const name of this.calendars.keys()) if (!calendars.has(name)) calendars.set(name, { name, revision: 0 });
      this.otherKeys.clear();
    }
    for (const subject of settings) this.otherKeys.add(subject);
    this.position = position;
    for (const { name, stored } of calendars.values()) {
      if (stored) this.calendars.set(name, stored);
      else this.calendars.delete(name);
    }
    let changes = 0;
    for (const entry of latest.values()) if (this.apply(entry, changes < LOUD_CHANGES ? 'info' : 'debug')) changes++;
    if (calendars.size > 0) this.followCalendars();
  }

  /** Works out anew the slots of each schedule whose calendars have changed. */
  private followCalendars(): void {
    for (const [name, { stored }] of this.timelines) {
      const { calendars: before } = stored;
      const now = before && this.calendarsOf(stored);
      if (!now || (now.length === before.length && now.every((calendar) => before.includes(calendar)))) continue;
      this.timelines.set(name, this.timelineOf(stored));
      this.onChange(name);
    }
  }

  private timelineOf(stored: StoredSchedule): Timeline {
    const { name, except = [] } = stored.record;
    for (const missing of except.filter((calendar) => !this.calendars.has(calendar))) {
      this.store.log.error(
        {},
        `Schedule ${name} fires nothing, because its calendar ${quote(missing)} is missing or invalid`,
      );
    }
    const calendars = this.calendarsOf(stored);
    return new Timeline(calendars ? { ...stored, calendars } : stored);
  }

  private calendarsOf({ record }: StoredSchedule): StoredCalendar[] | undefined {
    const names = calendarNames(record);
    return names.length === 0 ? undefined : names.flatMap((name) => this.calendars.get(name) ?? []);
  }

  private apply({ name, revision, stored, fault }: ScheduleRevision, level: 'info' | 'debug'): boolean {
    const { log } = this.store;
    const before = this.timelines.get(name)?.stored;
    if (stored || fault !== undefined) this.otherKeys.delete(name);
    else if (revision > 0) this.otherKeys.add(name);
    if (fault === undefined) this.invalid.delete(name);
    else if (this.invalid.get(name)?.revision !== revision) {
      this.invalid.set(name, { revision, fault });
      log.error({}, `Ignoring the invalid schedule ${quote(name)}: ${fault}`);
    }
    if (before?.revision === stored?.revision && before?.time === stored?.time) return false;

    if (stored) {
      this.timelines.set(name, this.timelineOf(stored));
      this.soon?.names.add(name);
      const { queue, schedule, paused } = stored.record;
      const action = before ? 'Updated the item' : 'Registered a new item';
      log[level]({}, `${action} ${name} on queue ${queue}: ${schedule}${paused ? ' (paused)' : ''}`);
    } else {
      this.timelines.delete(name);
      log[level]({}, `Removed the item ${name}`);
    }
    this.onChange(name);
    return true;
  }
}
