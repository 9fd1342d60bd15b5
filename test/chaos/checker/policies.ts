// Goes by the broker's times and the tasks' own records, never by what the scheduler says of them. Where those leave
// the order of two events open, either is accepted.
import { CLOCK_TOLERANCE, type ScheduleHistory, type Stored, slotOfTask } from './history.js';

/** A slot that is later than this is left to its schedule's catchup. */
const GRACE = 60_000;

const hasFailed = ({ value }: Stored) => value.state !== 'complete' && !value.cancelled;
const endedBy = (task: Stored, time: number) => Math.max(task.time + CLOCK_TOLERANCE, task.heard ?? 0) < time;

/** What is wrong with the decision that a run records, if anything. `slots` are all that its schedule may have. */
export function judgeDecision(run: Stored, history: ScheduleHistory, slots: Set<number>): string | undefined {
  const { revisions } = history;
  const { overlap, pause_after_failures = Infinity, catchup = 'latest', deadline = Infinity } = revisions.at(-1)!.value;
  const { outcome, reason, task } = run.value;
  const slot = Date.parse(run.value.slot);
  const earlier = history.tasks.filter((each) => slotOfTask(each) < slot);

  if (task) {
    const failures = fewestFailures(run, earlier, revisions);
    return failures >= pause_after_failures ? `${run.value.slot} fired after ${failures} failures in a row` : undefined;
  }
  const open = earlier.filter((each) => !endedBy(each, slot)).length;
  const maySkip =
    (overlap === 'skip' && open >= 1) ||
    (overlap === 'queue' && open >= 2) ||
    mostFailures(run, earlier, revisions) >= pause_after_failures;

  const now = run.time + CLOCK_TOLERANCE;
  const superseded = () => [...slots].some((other) => other > slot && other <= now);
  const mayMiss =
    now - slot >= deadline / 1e6 ||
    (now - slot >= GRACE && (catchup === 'none' || (catchup === 'latest' && superseded())));

  const explained = reason && (outcome === 'skipped' ? maySkip : outcome === 'missed' && mayMiss);
  return explained ? undefined : `no policy explains why ${run.value.slot} was ${outcome}`;
}

/** The failures that may be in a row at a run: all but those that a success or a resume has surely followed. */
function mostFailures(run: Stored, earlier: Stored[], revisions: Stored[]): number {
  const slot = Date.parse(run.value.slot);
  const successes = earlier.filter((task) => task.value.state === 'complete' && endedBy(task, slot));
  const resumes = revisions.filter(({ value }, index) => !value.paused && revisions[index - 1]?.value.paused);
  const afresh = Math.max(
    ...successes.map(slotOfTask),
    ...resumes.map(({ time }) => time).filter((time) => time + CLOCK_TOLERANCE < slot),
  );
  return earlier.filter((task) => hasFailed(task) && task.time <= run.time && !endedBy(task, afresh)).length;
}

/** The failures that are surely in a row at a run: those that began after every other task's end and every edit. */
function fewestFailures(run: Stored, earlier: Stored[], revisions: Stored[]): number {
  const breaks = [...earlier.filter((task) => !hasFailed(task)), ...revisions.filter(({ time }) => time <= run.time)];
  const afresh = Math.max(...breaks.map(({ time }) => time)) + CLOCK_TOLERANCE;
  return earlier.filter((task) => slotOfTask(task) > afresh && endedBy(task, Date.parse(run.value.slot))).length;
}
