import { formatInstant } from '../base/clock.js';
import { MINUTE } from '../base/duration.js';
import type { Progress } from '../cron/timeline.js';
import type { Mark } from '../model/schedule.js';
import type { Store } from '../store/store.js';

export const REWIND = `check the clocks of the NATS servers, then run "ajc cron rewind"`;

/** Whether something that has happened is dated so far in the future that the broker's clock must have been wrong. */
export function isAhead(time: number, now: number): boolean {
  return time > now + MINUTE;
}

export function describeAhead(time: number): string {
  return `schedules rest until ${formatInstant(time)}, because the broker's clock once read that time and has gone back since`;
}

function toProgress(mark: Mark): Progress {
  return { time: Date.parse(mark.time), revision: mark.revision, goUntil: Date.parse(mark.go_until) };
}

function toMark({ time, revision, goUntil }: Progress): Mark {
  return { time: formatInstant(time), revision, go_until: formatInstant(goUntil) };
}

/** The stored mark. Before there is one, nothing has been dealt with. */
export async function readMark(store: Store): Promise<Progress> {
  const { value } = await store.marks.get('scheduler');
  return value ? toProgress(value) : noMarkYet(store);
}

/** It covers no revision, so our schedules resume from their start, and those that Go may have been firing from now. */
function noMarkYet({ clock }: Store): Progress {
  const now = clock.now();
  return { time: now, revision: 0, goUntil: now };
}

/** Stores a mark unless the stored one is further on, and returns whichever stands. */
export async function advanceMark(store: Store, progress: Progress): Promise<Progress> {
  const mark = await store.marks.update('scheduler', (stored) => {
    const before = stored && toProgress(stored);
    if (before && before.time > progress.time) return undefined;
    return toMark({ ...progress, goUntil: Math.max(progress.goUntil, before?.goUntil ?? 0) });
  });
  return mark ? toProgress(mark) : progress;
}

/** Reads the mark for a new leader, storing one if there is none. */
export async function openMark(store: Store): Promise<Progress> {
  const first = noMarkYet(store);
  const mark = await store.marks.update('scheduler', (stored) => (stored ? undefined : toMark(first)));
  return mark ? toProgress(mark) : first;
}
