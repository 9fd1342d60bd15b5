import type { Clock } from '../base/clock.js';
import { messageOf } from '../base/errors.js';
import { parseJson } from '../base/shape.js';
import { Cache } from '../cron/cache.js';
import { calendarNames } from '../cron/except.js';
import { parseSchedule } from '../cron/parse.js';
import { pastItsPause } from '../cron/timeline.js';
import { type ScheduleRecord, type StoredSchedule, scheduleShape, withCurrentNames } from '../model/schedule.js';
import { nameOfToken, tokenOf } from '../model/wide-names.js';
import { authorHeader, authorOf } from './author.js';
import { type CalendarRevision, Calendars } from './calendars.js';
import { DELETE_MARKER, isDeleteMarker } from './documents.js';
import type { JetStream, StreamMessage } from './nats/jetstream.js';
import { read } from './nats/reader.js';
import type { Notices } from './notices.js';

/** One copy of each text that many schedules have in common. */
const shared = new Cache<string, string>(20_000);
/** Schedules that were applied together were created at the same instant, and lie together in the bucket. */
const instants = new Cache<string, string>(16);

/** What one revision of a schedule's key holds. With neither `stored` nor `fault`, there is no such schedule. */
export interface ScheduleRevision {
  name: string;
  revision: number;
  stored?: StoredSchedule;
  /** Why what is stored is not a schedule. */
  fault?: string;
  /** With `fault`: the key that it is under. */
  key?: string;
}

/** Any write to the configuration bucket; `schedule` or `calendar` is set when its key is one's. */
export interface ConfigurationChange {
  subject: string;
  revision: number;
  schedule?: ScheduleRevision;
  calendar?: CalendarRevision;
}

/** The schedules in the configuration bucket. `get` and `list` give each with the calendars that it names. */
export class Schedules {
  readonly calendars: Calendars;
  private readonly prefix: string;
  /** Who its writes are made by. Undefined stands for this process's user. */
  readonly author: string | undefined;

  constructor(
    private readonly js: JetStream,
    private readonly notices: Notices,
    private readonly clock: Clock,
  ) {
    this.prefix = `${js.layout.configuration.prefix}scheduled_tasks.`;
    this.calendars = new Calendars(js, notices);
  }

  /** The same schedules, with their writes put down to somebody else. */
  by(author: string): Schedules {
    return Object.assign(Object.create(this), { author });
  }

  /** `key` is for a key that something else has written, and that no name leads to. */
  async get(name: string, key = tokenOf(name)): Promise<ScheduleRevision> {
    const entry = await this.js.last(this.js.layout.configuration.name, this.prefix + key);
    const found = entry ? this.current(entry) : { name, revision: 0 };
    await this.addCalendars([found]);
    return found;
  }

  /** Every schedule, and every key that should hold one and does not, by name. */
  async list(): Promise<ScheduleRevision[]> {
    const latest = new Map<string, StreamMessage>();
    for await (const batch of read(this.js, { stream: this.js.layout.configuration.name, filter: `${this.prefix}>` })) {
      for (const entry of batch) latest.set(entry.subject, entry);
    }
    const present = [...latest.values()]
      .map((entry) => this.current(entry))
      .filter(({ stored, fault }) => stored || fault);
    await this.addCalendars(present);
    return present.sort((a, b) => (a.name < b.name ? -1 : 1));
  }

  /** The revisions of a schedule that the bucket still has, oldest first. */
  async *revisions(name: string): AsyncGenerator<ScheduleRevision & { author?: string }> {
    for await (const batch of read(this.js, {
      stream: this.js.layout.configuration.name,
      filter: this.prefix + tokenOf(name),
    })) {
      yield* batch.map((entry) => ({ ...decode(entry, this.prefix), author: authorOf(entry) }));
    }
  }

  /** All writes to the bucket after a revision, up to the last. */
  async *changes(after: number): AsyncGenerator<ConfigurationChange[]> {
    const range = { stream: this.js.layout.configuration.name, after };
    for await (const batch of read(this.js, range)) {
      yield batch.map((entry) => ({
        subject: entry.subject,
        revision: entry.sequence,
        schedule: entry.subject.startsWith(this.prefix) ? decode(entry, this.prefix) : undefined,
        calendar: this.calendars.decode(entry),
      }));
    }
  }

  /** Returns the new revision, or undefined when the key has changed since `expected`. */
  async put(record: ScheduleRecord, expected: number): Promise<number | undefined> {
    const revision = await this.js.write(
      this.js.layout.configuration.name,
      this.prefix + tokenOf(record.name),
      JSON.stringify(record),
      {
        expected,
        headers: authorHeader(this.author),
      },
    );
    this.notices.send('schedules');
    return revision;
  }

  /** False when the key has changed since it was read. */
  async delete({ name, key = tokenOf(name), revision: expected }: ScheduleRevision): Promise<boolean> {
    const revision = await this.js.write(this.js.layout.configuration.name, this.prefix + key, '', {
      expected,
      headers: { ...DELETE_MARKER, ...authorHeader(this.author) },
    });
    this.notices.send('schedules');
    return revision !== undefined;
  }

  /** A pause that is over is gone for every reader, whether or not a scheduler has stored that yet. */
  private current(entry: StreamMessage): ScheduleRevision {
    const found = decode(entry, this.prefix);
    if (found.stored) found.stored = pastItsPause(found.stored, this.clock.now());
    return found;
  }

  /** Gives each schedule the calendars that it names. */
  async addCalendars(entries: readonly { stored?: StoredSchedule }[]): Promise<void> {
    const users = entries.flatMap(({ stored }) => (stored && calendarNames(stored.record).length > 0 ? stored : []));
    const found = await this.calendars.find(new Set(users.flatMap(({ record }) => calendarNames(record))));
    for (const stored of users) {
      const names = calendarNames(stored.record);
      stored.calendars = found.filter(({ record }) => names.includes(record.name));
    }
  }
}

function decode(entry: StreamMessage, prefix: string): ScheduleRevision {
  const key = entry.subject.slice(prefix.length);
  const named = nameOfToken(key);
  const name = named ?? key;
  const revision = entry.sequence;
  if (isDeleteMarker(entry)) return { name, revision };
  const value = withCurrentNames(parseJson(entry.text));
  const fault = scheduleShape.fault(value) ?? faultIn(value as ScheduleRecord, named);
  if (fault !== undefined) return { name, revision, fault, key };
  const record = value as ScheduleRecord;
  for (const field of ['schedule', 'queue', 'task_type'] as const)
    record[field] = shared.get(record[field], (text) => text);
  record.created_at = instants.get(record.created_at, (text) => text);
  return { name: record.name, revision, stored: { record, revision, time: entry.time } };
}

function faultIn(record: ScheduleRecord, named: string | undefined): string | undefined {
  if (record.name !== named) return 'its "name" is not the name in its key';
  try {
    const seed = { name: record.name, createdAt: Date.parse(record.created_at) };
    for (const { schedule } of [record, ...(record.earlier ?? [])]) parseSchedule(schedule, seed);
    return undefined;
  } catch (error) {
    return messageOf(error);
  }
}
