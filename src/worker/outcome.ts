import { toNanoseconds } from '../base/duration.js';
import { messageOf } from '../base/errors.js';
import { stackOf } from '../base/log-call.js';
import { maskOutput } from '../base/mask.js';
import { shorten } from '../base/text.js';
import { type Backoff, parseBackoff } from '../model/backoff.js';
import { verdictOf } from '../model/handler.js';
import { notRepeated } from '../model/lost-try.js';
import type { TaskRecord } from '../model/task.js';
import { failed, handedBack, postponed } from '../model/task-changes.js';
import { withTryEnded } from '../model/try-record.js';
import { toResult } from './result.js';
import { type Ending, leavesWorkRunning, type Try } from './try.js';

export interface OutcomeRules {
  /** For tasks that name no policy of their own. */
  backoff: Backoff;
  queueMaxTries: number;
  /** The most bytes that a record may have. */
  sizeLimit: number;
}

/** Allows for the fields of a record other than its payload and its result. */
const RECORD_OVERHEAD = 2048;

const STACK_LINES = 12;
const LONGEST_STACK = 4000;

/** The claimed record with what its try has left: its notes, its duration, and the stack of what it threw. */
export function asTried({ record, notes, printed, secretKeys }: Try, ending: Ending, took: number): TaskRecord {
  // The stack of an interruption, or of a command's or a request's failure, would show only ajc's own code.
  const thrown = 'error' in ending && !ending.interruption && !notes.output ? ending.error : undefined;
  const stack =
    thrown instanceof Error && !verdictOf(thrown).postpone
      ? shorten(maskOutput(stackOf(thrown, STACK_LINES), secretKeys), LONGEST_STACK)
      : undefined;
  const end = { duration: toNanoseconds(Math.round(took)), stack, logged: printed && true };
  return { ...record, ...notes, try_records: withTryEnded(record.try_records, end) };
}

/** The record after a try has ended. */
export function outcomeOf(claim: TaskRecord, ending: Ending, rules: OutcomeRules, now: number): TaskRecord {
  if (claim.detached) {
    if ('error' in ending && leavesWorkRunning(ending.interruption)) return handedBack(claim, now);
    return outcomeOf({ ...claim, detached: undefined }, ending, rules, now);
  }
  if ('error' in ending && ending.interruption) {
    const { error, interruption, unstarted } = ending;
    if (claim.at_most_once && !unstarted)
      return notRepeated(claim, `its try was interrupted: ${messageOf(error)}`, now);
    if (interruption === 'shutdown' || unstarted) return handedBack(claim, now);
    // As after a rescue, the handler is not at fault, so there is nothing to back off from.
    if (interruption === 'silence')
      return failed(claim, { error: messageOf(error), delay: 0 }, rules.queueMaxTries, now);
  }
  // Its worker has lived through a whole try of it.
  const task = claim.suspect === undefined ? claim : { ...claim, suspect: undefined };
  const fail = (error: string, delay: number | undefined): TaskRecord =>
    failed(task, { error, delay }, rules.queueMaxTries, now);

  if ('error' in ending) {
    const { terminate, postpone, delay } = verdictOf(ending.error);
    if (postpone) return postponed(task, now + (delay ?? 0), now);
    const wait = terminate ? undefined : (delay ?? backoffOf(task, rules.backoff)(task.tries, Math.random()));
    return fail(messageOf(ending.error), wait);
  }

  const room = rules.sizeLimit - (task.payload?.length ?? 0) - Math.min(RECORD_OVERHEAD, rules.sizeLimit / 8);
  const result = toResult(ending.result, ending.source, room, now);
  // The work is done, so another try would only do it twice.
  if (typeof result === 'string') return fail(`the handler finished, but its result ${result}`, undefined);
  return { ...task, state: 'complete', result, last_err: undefined, worker: undefined };
}

function backoffOf(task: TaskRecord, fallback: Backoff): Backoff {
  try {
    return task.backoff === undefined ? fallback : parseBackoff(task.backoff);
  } catch {
    // A policy from a later release, or junk, must not stop the task from being retried.
    return fallback;
  }
}
