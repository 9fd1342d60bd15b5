import { CLOCK_TOLERANCE, type ScheduleHistory, type Stored } from './history.js';

export interface ExpectedSlots {
  /** Slots that need a task or a reason. */
  required: Set<number>;
  /** Those, and the slots so near an edit that they may go either way. */
  allowed: Set<number>;
  /** The slots that a calendar excludes, or may exclude. */
  excluded?: Set<number>;
}

const DAY = 86_400;
const secondOf = (time: string) => Math.floor(Date.parse(time) / 1000);

/** Knows `@every Ns`, `@every 1 day` in UTC, `A-B/N * * * * *` with or without years, and `@at`. */
function testOf(expression: string, { created_at, start_at, on_except }: any): (second: number) => boolean {
  const [, every] = /^@every (\d+s|1 day)$/.exec(expression) ?? [];
  if (every) {
    const interval = every === '1 day' ? DAY : Number.parseInt(every, 10);
    const first = start_at ? secondOf(start_at) : secondOf(created_at) + interval;
    return (second) => second >= first && (second - first) % interval === 0;
  }
  // The only slots that move are yesterday's.
  if (expression.startsWith('@at ') && on_except === 'next')
    return (second) => second === secondOf(expression.slice(4)) + DAY;
  const [, first, last, step] = /^(\d+)-(\d+)\/(\d+)(?: \*){5}(?: 2020-2199)?$/.exec(expression)?.map(Number) ?? [];
  if (!step) throw new Error(`The checker does not know the expression ${expression}`);
  const past = (second: number) => ((second % 60) - first! + 60) % 60;
  return (second) => past(second) <= past(last!) && past(second) % step === 0;
}

function slotsBetween(definition: any, after: number, until: number): number[] {
  const tests = definition.schedule.split('; ').map((expression: string) => testOf(expression, definition));
  const slots = [];
  const begin = Math.max(Math.floor(after / 1000) + 1, definition.start_at ? secondOf(definition.start_at) : 0);
  for (let second = begin; second * 1000 <= until; second++) {
    if (tests.some((test: (second: number) => boolean) => test(second))) slots.push(second * 1000);
  }
  return slots;
}

/** Whether a slot lies in one of the calendars as they were stored at a time. It knows ranges of instants. */
function isExcluded(slot: number, names: string[] = [], calendars: Stored[], time: number): boolean {
  return names.some((name) => {
    const { entries } = calendars.findLast((each) => each.key === `calendar/${name}` && each.time < time)!.value;
    return entries.some((range: string) => {
      const [start, end] = range.split('..').map(Date.parse);
      return slot >= start! && slot < end!;
    });
  });
}

/** Each definition is in force from the broker's timestamp of its write to that of the next. */
export function expectedSlots({ revisions, deleted }: ScheduleHistory, calendars: Stored[] = []): ExpectedSlots {
  const required = new Set<number>();
  const allowed = new Set<number>();
  const excluded = new Set<number>();
  revisions.forEach(({ value, time }, index) => {
    const later = revisions.slice(index + 1);
    const end = (later[0] ?? deleted)?.time;
    if (value.paused || end === undefined) return;
    // A pause also stops a slot that its jitter still holds back.
    const pause = Math.min(later.find((each) => each.value.paused)?.time ?? Infinity, deleted?.settled ?? Infinity);
    const longestJitter =
      Math.max(...revisions.slice(0, index + 1).map((revision) => revision.value.jitter ?? 0)) / 1e6;
    // A schedule with a start also has the slots that passed while it was being stored.
    const begin = index === 0 && value.start_at ? Math.min(time, Date.parse(value.created_at) - 1) : time;
    for (const slot of slotsBetween(value, begin, end + CLOCK_TOLERANCE)) {
      const [before, now] = [Math.max(time, slot - CLOCK_TOLERANCE), Math.max(time, slot)].map((asOf) =>
        isExcluded(slot, value.except, calendars, asOf),
      );
      if (before || now) excluded.add(slot);
      if (!before || !now) allowed.add(slot);
      if (before || now || slot <= time) continue;
      if (slot <= end && slot + (value.jitter ? longestJitter : 0) <= pause) required.add(slot);
    }
  });
  return { required, allowed, excluded };
}
