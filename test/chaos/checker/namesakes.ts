import { CLOCK_TOLERANCE, type History, type ScheduleHistory, type Stored, slotOfTask } from './history.js';

/** Splits all that bears one name into the schedules that had it in turn, each up to its deletion. */
export function namesakesOf({ revisions, runs, tasks }: ScheduleHistory, marks: History['marks']): ScheduleHistory[] {
  const found: ScheduleHistory[] = [];
  let own: Stored[] = [];
  let left = tasks;
  const runsOf = ({ value: { created_at } }: Stored) => runs.filter(({ value }) => value.of === created_at);
  for (const revision of revisions) {
    if (revision.value) own.push(revision);
    if (revision.value || !own[0]) continue;

    const later = revisions.filter(({ value, sequence }) => value && sequence > revision.sequence).flatMap(runsOf);
    const isOwn = (task: Stored) =>
      slotOfTask(task) <= revision.time + CLOCK_TOLERANCE && !later.some(({ value }) => value.task === task.key);
    const seen = marks.filter((mark) => mark.revision < revision.sequence).map(({ time }) => time);
    const deleted = { time: revision.time, settled: Math.max(-Infinity, ...seen) };
    found.push({ revisions: own, runs: runsOf(own[0]), tasks: left.filter(isOwn), deleted });
    left = left.filter((task) => !isOwn(task));
    own = [];
  }
  if (own[0]) found.push({ revisions: own, runs: runsOf(own[0]), tasks: left });
  // What no schedule accounts for goes to the last, whose check finds that it has no slot.
  else found.at(-1)?.tasks.push(...left);
  found.at(-1)?.runs.push(...runs.filter((run) => !found.some((each) => each.runs.includes(run))));
  return found;
}
