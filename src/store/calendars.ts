import { parseJson } from '../base/shape.js';
import { Edition } from '../cron/calendar.js';
import { type CalendarRecord, calendarShape, type StoredCalendar } from '../model/calendar.js';
import type { JetStream, StreamMessage } from './nats/jetstream.js';
import { read } from './nats/reader.js';
import type { Notices } from './notices.js';

/** What one revision of a calendar's key holds. Without `stored`, nothing that can be read as one. */
export interface CalendarRevision {
  name: string;
  revision: number;
  stored?: StoredCalendar;
}

/**
 * The calendars in the configuration bucket, deleted ones included. Their keys lie among those of the workflows, which
 * a scheduler may write under the permissions of every release. No workflow's name has a "/".
 */
export class Calendars {
  private readonly stream: string;
  private readonly group: string;
  private readonly prefix: string;

  constructor(
    private readonly js: JetStream,
    private readonly notices: Notices,
  ) {
    this.stream = js.layout.configuration.name;
    this.group = `${js.layout.configuration.prefix}workflows.`;
    this.prefix = `${this.group}calendar/`;
  }

  async get(name: string): Promise<CalendarRevision> {
    const entry = await this.js.last(this.stream, this.prefix + name);
    return (entry && this.decode(entry)) ?? { name, revision: 0 };
  }

  /** Those of `names` that are stored. */
  async find(names: Iterable<string>): Promise<StoredCalendar[]> {
    const entries = await Promise.all([...names].map((name) => this.get(name)));
    return entries.flatMap(({ stored }) => stored ?? []);
  }

  /** By name. */
  async list(): Promise<StoredCalendar[]> {
    const latest = new Map<string, StreamMessage>();
    for await (const batch of read(this.js, { stream: this.stream, filter: `${this.group}*` })) {
      for (const entry of batch) if (entry.subject.startsWith(this.prefix)) latest.set(entry.subject, entry);
    }
    const all = [...latest.values()].flatMap((entry) => this.decode(entry)?.stored ?? []);
    return all.sort((a, b) => (a.record.name < b.record.name ? -1 : 1));
  }

  /** Returns the new revision, or undefined when the key has changed since `expected`. */
  async put(record: CalendarRecord, expected: number): Promise<number | undefined> {
    const revision = await this.js.write(this.stream, this.prefix + record.name, JSON.stringify(record), { expected });
    this.notices.send('schedules');
    return revision;
  }

  /** Undefined for a write to any other key of the bucket. */
  decode({ subject, sequence: revision, text, time }: StreamMessage): CalendarRevision | undefined {
    if (!subject.startsWith(this.prefix)) return undefined;
    const name = subject.slice(this.prefix.length);
    const record = parseJson(text);
    const valid = calendarShape.fits(record) && record.name === name && isReadable(record);
    return { name, revision, stored: valid ? { record, revision, time } : undefined };
  }
}

function isReadable({ entries, timezone, edits = [] }: CalendarRecord): boolean {
  try {
    new Edition({ entries, timezone });
    for (const edit of edits) new Edition({ entries: edit.removed, timezone: edit.timezone });
    return true;
  } catch {
    return false;
  }
}
