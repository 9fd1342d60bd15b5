import { type ExpectedSlots, expectedSlots } from './expected-slots.js';
import { CLOCK_TOLERANCE, groupBy, iso, type ScheduleHistory, type Stored, slotOfTask } from './history.js';
import { judgeDecision } from './policies.js';

/** Every slot has exactly one task or a recorded reason, and no other instant has either. */
export function* checkSlots(history: ScheduleHistory, calendars?: Stored[]): Generator<string> {
  const { revisions, runs, tasks, deleted } = history;
  const definition = revisions.at(-1)!.value;
  if (!definition.paused && !deleted) yield 'it was not paused at the end, so its slots are not known';
  const { required, allowed, excluded } = definition.schedule.startsWith('@after')
    ? chainedSlots(history)
    : expectedSlots(history, calendars);

  const entries: { slot: number; run: any }[] = [];
  for (const stored of runs) {
    const run = stored.value;
    const [first, last] = [Date.parse(run.first_slot ?? run.slot), Date.parse(run.slot)];
    if (run.calendar) {
      if (!excluded?.has(last))
        yield `${run.slot} was skipped for the calendar ${run.calendar}, which does not hold it`;
      if (tasks.some((task) => slotOfTask(task) === last))
        yield `${run.slot} was skipped for a calendar, yet has a task`;
      continue;
    }
    const covered = new Set([first, last, ...[...required].filter((slot) => slot > first && slot < last)]);
    const most = new Set([...covered, ...[...allowed].filter((slot) => slot > first && slot < last)]).size;
    const { count = 1 } = run;
    if (count < covered.size || count > most) yield `the run of ${run.slot} counts ${count} slots, not ${covered.size}`;
    const breach = judgeDecision(stored, history, allowed);
    if (breach) yield breach;
    // A deletion removes the runs, so a leader that has not heard of it can write one again. No reader is shown that.
    const isLeftOver = (slot: number) =>
      deleted && stored.time >= deleted.time && entries.some((each) => each.slot === slot);
    for (const slot of covered) if (!isLeftOver(slot)) entries.push({ slot, run });
  }

  const runsBySlot = groupBy(entries, ({ slot }) => slot);
  const tasksBySlot = groupBy(tasks, slotOfTask);
  const { limit = Infinity } = definition;
  if (tasks.length > limit) yield `it has ${tasks.length} tasks, over its limit of ${limit}`;
  const finishedAt = [...tasksBySlot.keys()].sort((a, b) => a - b)[limit - 1] ?? Infinity;

  for (const slot of new Set([...required, ...runsBySlot.keys(), ...tasksBySlot.keys()])) {
    const ids = (tasksBySlot.get(slot) ?? []).map(({ key }) => key);
    const [run, ...repeats] = (runsBySlot.get(slot) ?? []).map((entry) => entry.run);
    const at = `slot ${iso(slot)}`;
    if (!allowed.has(slot)) yield `${iso(slot)} is no slot, yet has a task or a run`;
    else if (ids.length > 1) yield `${at} is doubled: tasks ${ids.join(' and ')}`;
    else if (repeats.length > 0) yield `${at} has ${repeats.length + 1} runs`;
    else if (deleted && !required.has(slot) && (!run || ids.length === 0)) continue;
    else if (!run && ids.length > 0) yield `${at} has task ${ids[0]} but no run`;
    else if (!run && slot <= finishedAt) yield `${at} is lost: it has no task and no reason`;
    else if (run?.task && run.task !== ids[0])
      yield `${at} is lost: its run names task ${run.task}, which is not stored`;
    else if (run && !run.task && ids.length > 0) yield `${at} is recorded as ${run.outcome}, yet has task ${ids[0]}`;
  }
}

/**
 * An `@after` schedule's slots follow from when its tasks finished. A recorded one counts if it is where that puts
 * it; where none is recorded before the pause, one is required and will be found lost.
 */
function chainedSlots({ revisions, runs, tasks }: ScheduleHistory): ExpectedSlots {
  const delay = Number(/^@after (\d+)s$/.exec(revisions[0]!.value.schedule)![1]) * 1000;
  const pause = revisions.find(({ value }) => value.paused)?.time ?? Infinity;
  const required = new Set<number>();
  for (let idleSince = revisions[0]!.time; ; ) {
    const due = idleSince + delay;
    const run = runs.find(({ value }) => Math.abs(Date.parse(value.slot) - due) <= CLOCK_TOLERANCE)?.value;
    if (!run && due + CLOCK_TOLERANCE < pause) required.add(due);
    if (!run || required.has(Date.parse(run.slot))) return { required, allowed: required };
    required.add(Date.parse(run.slot));
    idleSince = tasks.find(({ key }) => key === run.task)?.time ?? Date.parse(run.time);
  }
}
