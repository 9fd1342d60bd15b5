import { AjcError, invalid } from '../../base/errors.js';
import { formatSize, quote } from '../../base/text.js';
import { normalizeSchedule } from '../../cron/parse.js';
import { CRON_JOB_QUEUE } from '../../model/cron-job.js';
import { parseInput } from '../../model/input.js';
import { checkName } from '../../model/names.js';
import {
  type CronJobEntry,
  type HandlerEntry,
  type QueueEntry,
  type ScheduleEntry,
  scheduleEntry,
} from '../project/schema.js';
import { located } from '../project/tree.js';
import { literal } from '../project/variables.js';
import { toYaml } from '../project/write.js';
import { describeFile } from '../read-file.js';

/** Kubernetes does not limit a run, but a queue must, and `DEFAULT` allows only a minute. */
const RUN_TIME = '1d';
const LONGEST_NAME = 100;
/** In characters. It keeps the result within the limits of an ajc.yaml. */
const MOST_CONTENT = 3 * 1024 * 1024;

export interface DraftOptions {
  /** The `name` of the file that results. */
  name?: string;
  /** Default: `CRON`. */
  queue?: string;
  /** For schedules that name no zone. */
  timezone?: string;
}

export interface Job {
  line: number;
  /** Made valid and unique, with a warning when it is `named` by the source and had to change. */
  name: string;
  named?: boolean;
  /** Whose job it is. Each user's go to a queue of their own. */
  user?: string;
  schedule: Omit<ScheduleEntry, 'type' | 'queue'>;
  handler?: HandlerEntry;
  /** The handler's fields go into the schedule, which gives it cron's defaults. */
  inline?: boolean;
}

/** An ajc.yaml in the making. Comments and warnings gather until the next job, and stand above it. */
export class Draft {
  /** The source as messages name it. */
  readonly file: string;
  readonly warnings: string[] = [];
  readonly queuesByUser = new Map<string, string>();
  private readonly queues = new Map<string, QueueEntry>();
  private readonly schedules = new Map<string, CronJobEntry>();
  private readonly handlers = new Map<string, HandlerEntry>();
  private readonly comments = new Map<string, string[]>();
  private readonly counts = new Map<string, number>();
  private readonly said = new Set<string>();
  private pending: string[] = [];
  private content = 0;

  constructor(
    /** Of the source, or `-`. */
    readonly path: string,
    private readonly options: DraftOptions,
  ) {
    this.file = describeFile(path, 'file');
  }

  comment(text: string): void {
    this.grow(text.length);
    this.pending.push(text);
  }

  warn(line: number, text: string): void {
    this.warnings.push(`${this.file}, line ${line}: ${text}`);
    this.comment(`WARNING, line ${line}: ${text}`);
  }

  /** For what holds for many jobs alike. */
  warnOnce(line: number, text: string): void {
    if (!this.said.has(text)) this.warn(line, text);
    this.said.add(text);
  }

  refuse(line: number, fault: string): AjcError {
    return located(this.file, line, invalid(fault));
  }

  /** Runs `act`, and gives a mistake that it finds the file and the line. */
  check<Result>(line: number, act: () => Result): Result {
    try {
      return act();
    } catch (error) {
      throw error instanceof AjcError ? located(this.file, line, error) : error;
    }
  }

  queueOf(user?: string): string {
    return (this.options.queue ?? CRON_JOB_QUEUE) + (user === undefined ? '' : `_${slug(user)}`);
  }

  add({ line, name: wanted, named, user, schedule: given, handler, inline }: Job): void {
    const { schedule: text, timezone: own, ...rest } = given;
    const schedule = text.trim().replace(/\s+/g, ' ');
    const zoned = own !== undefined || /^(CRON_)?TZ=/i.test(schedule);
    const timezone = zoned ? own : this.options.timezone;
    if (!zoned && timezone === undefined) {
      this.warnOnce(line, "a schedule with no zone ran in its host's, and now runs in UTC; choose one with --timezone");
    }
    const name = this.unique(slug(wanted) || 'job');
    if (named && name !== wanted)
      this.warn(line, `${quote(wanted)} is taken or is not a valid name, and became ${name}`);
    // Handlers match by prefix. With this ending, no job's type is the start of another's.
    const type = `${name}:run`;
    const queue = this.queueOf(user);
    if (user !== undefined) this.queuesByUser.set(user, queue);
    const entry = { schedule, timezone, type, queue, ...rest };
    this.check(line, () => {
      parseInput(scheduleEntry, entry);
      normalizeSchedule(schedule, { timezone });
    });
    checkName(queue, 'queue name', 'queue');
    this.grow(JSON.stringify([entry, handler]).length);
    this.schedules.set(name, inline ? { schedule, timezone, ...handler, queue, ...rest } : entry);
    if (!inline) this.queues.set(queue, { runTime: RUN_TIME });
    if (!inline && handler) this.handlers.set(type, handler);
    this.comments.set(name, this.pending);
    this.pending = [];
  }

  toYaml(): string {
    const { queues, schedules, handlers } = this;
    if (schedules.size === 0 && this.warnings.length === 0) throw invalid(`${this.file} has no jobs to import`);
    const top = [`A run is ended after its queue's runTime, ${RUN_TIME} here: raise it for a job that takes longer.`];
    const comments = { top: queues.size > 0 ? top : [], schedules: this.comments, bottom: this.pending };
    return toYaml({ name: this.options.name && literal(this.options.name), queues, schedules, handlers }, comments);
  }

  private grow(characters: number): void {
    this.content += characters;
    if (this.content <= MOST_CONTENT) return;
    throw invalid(`${this.file} gives more than the limit of ${formatSize(MOST_CONTENT)} of jobs; import it in parts`);
  }

  private unique(base: string): string {
    let count = this.counts.get(base) ?? 1;
    let name = base;
    while (this.schedules.has(name)) name = `${base}-${++count}`;
    this.counts.set(base, count);
    return name;
  }
}

export function slug(text: string): string {
  const letters = text.slice(0, LONGEST_NAME).normalize('NFKD').replace(/\p{M}/gu, '');
  return letters
    .replace(/[^\w-]+/g, '-')
    .slice(0, LONGEST_NAME)
    .replace(/^-+|-+$/g, '');
}
