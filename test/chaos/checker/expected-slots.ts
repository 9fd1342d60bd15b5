import { CLOCK_TOLERANCE, type ScheduleHistory } from './history.js';

export interface ExpectedSlots {
  /** Slots that need a task or a reason. */
  required: Set<number>;
  /** Those, and the slots so near an edit that they may go either way. */
  allowed: Set<number>;
}

/** Knows `@every Ns` and `A-59/N * * * * *`. */
function slotsBetween({ schedule, created_at }: any, after: number, until: number): number[] {
  const [, every, first, step] = /^(?:@every (\d+)s|(\d+)-59\/(\d+)(?: \*){5})$/.exec(schedule) ?? [];
  if (!every && !step) throw new Error(`The checker does not know the expression ${schedule}`);
  const created = Math.floor(Date.parse(created_at) / 1000);
  const slots = [];
  for (let second = Math.floor(after / 1000) + 1; second * 1000 <= until; second++) {
    const steps = every ? (second - created) / +every : ((second % 60) - +first!) / +step!;
    if (Number.isInteger(steps) && steps >= (every ? 1 : 0)) slots.push(second * 1000);
  }
  return slots;
}

/** Each definition is in force from the broker's timestamp of its write to that of the next. */
export function expectedSlots({ revisions, deleted }: ScheduleHistory): ExpectedSlots {
  const required = new Set<number>();
  const allowed = new Set<number>();
  revisions.forEach(({ value, time }, index) => {
    const later = revisions.slice(index + 1);
    const end = (later[0] ?? deleted)?.time;
    if (value.paused || end === undefined) return;
    // A pause also stops a slot that its jitter still holds back.
    const pause = Math.min(later.find((each) => each.value.paused)?.time ?? Infinity, deleted?.settled ?? Infinity);
    const longestJitter =
      Math.max(...revisions.slice(0, index + 1).map((revision) => revision.value.jitter ?? 0)) / 1e6;
    for (const slot of slotsBetween(value, time, end + CLOCK_TOLERANCE)) {
      allowed.add(slot);
      if (slot <= end && slot + (value.jitter ? longestJitter : 0) <= pause) required.add(slot);
    }
  });
  return { required, allowed };
}
