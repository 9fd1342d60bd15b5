import { DAY, type Duration, SECOND } from '../../base/duration.js';
import type { RowsFor, Time } from './row.js';
import { Table } from './table.js';

const CATCHUP_POLICIES = ['latest', 'all', 'none'] as const;
/** What becomes of slots more than a minute late. */
export type Catchup = (typeof CATCHUP_POLICIES)[number];

const OVERLAP_POLICIES = ['allow', 'skip', 'queue', 'replace'] as const;
/** What a slot does while an earlier task of its schedule is unfinished. */
export type Overlap = (typeof OVERLAP_POLICIES)[number];

const EXCEPT_POLICIES = ['skip', 'next', 'previous'] as const;
/** What becomes of a slot that a calendar excludes: it is skipped, or moves to the nearest day that is allowed. */
export type OnExcept = (typeof EXCEPT_POLICIES)[number];

/** What a schedule takes besides the options of its tasks. */
export interface ScheduleOptions {
  /** An IANA zone such as `Europe/Berlin`. Default: UTC, never the host's. */
  timezone?: string;
  /** A task that has not started this long after it was due never does. */
  deadline?: Duration;
  /** Default: `latest`. */
  catchup?: Catchup;
  /** Default: `allow`. */
  overlap?: Overlap;
  /** With `overlap: allow`: skip a slot while an earlier task still waits for a worker, so that tasks do not pile up. */
  skipIfWaiting?: boolean;
  /** Delays each slot by a fixed share of this, derived from the name and the slot. */
  jitter?: Duration;
  /** The names of calendars in whose times it does not fire. */
  except?: readonly string[];
  /** Default: `skip`. */
  onExcept?: OnExcept;
  /** No slot before or after these, and `@every` counts from the start. Text without an offset is read in the schedule's zone. */
  start?: Time;
  end?: Time;
  /** Finish after this many tasks in all. */
  limit?: number;
  pauseAfterFailures?: number;
  /** Raise the alert `late` when a task has not started this long after it was due. */
  alertIfLate?: Duration;
  /** Raise the alert `overlong` when a try has run for this long. The try goes on. */
  alertIfLonger?: Duration;
  paused?: boolean;
  /** Pauses it, and ends the pause by itself at this time. A slot at that very time fires. */
  pausedUntil?: Time;
  /** Why it is paused. */
  note?: string;
}

export const SCHEDULE_FIELDS = new Table({
  timezone: {
    kind: 'text',
    stored: null,
    flag: '--timezone <zone>',
    help: 'zone of the schedule and of its times, such as Europe/Berlin; UTC unless set',
  },
  deadline: { kind: 'duration', http: 'deadline_offset', help: 'start no try later than this after the run is due' },
  catchup: {
    kind: 'choice',
    choices: CATCHUP_POLICIES,
    default: 'latest',
    label: 'Catch-up',
    help: 'which runs are made up when they are over a minute late',
  },
  overlap: {
    kind: 'choice',
    choices: OVERLAP_POLICIES,
    default: 'allow',
    help: 'what to do when a run is due while the last one is unfinished',
  },
  skipIfWaiting: { kind: 'flag', help: 'skip a run while an earlier one still waits for a worker' },
  jitter: { kind: 'duration', max: DAY, help: 'delay each run by up to this much' },
  except: {
    kind: 'names',
    of: 'calendar name',
    flag: '--except <calendar>',
    help: 'calendars in whose times it does not fire',
  },
  onExcept: {
    kind: 'choice',
    choices: EXCEPT_POLICIES,
    default: 'skip',
    help: 'skip a run that a calendar excludes, or move it to the next or previous day allowed',
  },
  start: {
    kind: 'time',
    stored: 'start_at',
    help: 'no run before this time, such as "2027-01-05 09:00" or "in 2h"; @every counts from it',
  },
  end: { kind: 'time', stored: 'end_at', help: 'no run after this time' },
  limit: {
    kind: 'count',
    min: 1,
    flag: '--limit <runs>',
    label: 'Run limit',
    line: ['Limit', 'run(s)'],
    help: 'finish after this many runs in all',
  },
  pauseAfterFailures: {
    kind: 'count',
    min: 1,
    line: ['Pause After', 'failure(s) in a row'],
    help: 'pause once this many tasks have failed in a row',
  },
  alertIfLate: { kind: 'duration', min: SECOND, help: 'raise an alert when a task has not started within this time' },
  alertIfLonger: { kind: 'duration', min: SECOND, help: 'raise an alert when a try runs for longer than this' },
  paused: { kind: 'flag', default: false, flag: null, help: 'fire nothing; when left out, a pause stays as it is' },
  pausedUntil: { kind: 'time', flag: null, help: 'fire nothing before this time, then resume' },
  note: { kind: 'text', max: 500, flag: null, help: 'why it is paused' },
} as const satisfies RowsFor<ScheduleOptions>);
