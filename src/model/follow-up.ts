import { stripVTControlCharacters } from 'node:util';
import { formatInstant } from '../base/clock.js';
import { writeJson } from '../base/json-text.js';
import { maskText } from '../base/mask.js';
import { amount, instant, optional, Shape } from '../base/shape.js';
import { printable, shorten } from '../base/text.js';
import { offspringId } from './id.js';
import { encodePayload } from './payload.js';
import { DEFAULT_MAX_TRIES, type FollowUps, finishedAt, type TaskRecord, type TaskState } from './task.js';
import { followUpChecks } from './task-shape.js';

/** A longer result is left out of an outcome, and a longer error cut, so that a follow-up always fits the server. */
const MAX_RESULT = 64 * 1024;
const MAX_ERROR = 500;

/** What is stored beside a task that has follow-ups, with what a Go worker would drop from its record. */
export interface FollowUpEntry extends FollowUps, Pick<TaskRecord, 'schedule' | 'scheduled_for' | 'workflow' | 'step'> {
  /** Only an outcome stored after this sequence counts: an earlier one came before a retry by hand. */
  since: number;
}

export const followUpEntryShape = new Shape<FollowUpEntry>({
  ...followUpChecks,
  since: amount,
  scheduled_for: optional(instant),
});

/** The payload of a follow-up: how the task that it follows ended. */
export interface Outcome {
  /** One line for people. Many chat webhooks show a field of this name. */
  text: string;
  success: boolean;
  /** The id of the task, or of the workflow's run. */
  task: string;
  type: string;
  queue: string;
  state: TaskState;
  tries: number;
  finished?: string;
  /** Left out when its JSON is over 64 KiB, or half the server's limit on a message. */
  result?: unknown;
  /** True when a command or an endpoint said more than the result holds. */
  result_cut?: boolean;
  /** With secrets masked, here and in `text`, since an outcome is often posted to a chat. */
  error?: string;
  schedule?: string;
  scheduled_for?: string;
  workflow?: string;
  step?: string;
}

export function followUpEntry(task: TaskRecord, followUps: FollowUps, since: number): FollowUpEntry {
  const { schedule, scheduled_for, workflow, step } = task;
  return { ...followUps, since, schedule, scheduled_for, workflow, step };
}

/** The follow-up of a finished task, if it has one for its outcome. A cancelled task neither succeeds nor fails. */
export function followUpOf(
  entry: FollowUpEntry,
  task: TaskRecord,
  now: number,
  sizeLimit: number,
  secretKeys?: readonly string[],
): TaskRecord | undefined {
  const wanted = task.state === 'complete' ? entry.success : task.cancelled ? undefined : entry.failure;
  if (!wanted) return undefined;
  return {
    id: offspringId(task, `follow-up\n${entry.since}`),
    type: wanted.type,
    queue: entry.queue ?? task.queue,
    payload: encodePayload(outcomeOf(entry, task, Math.min(MAX_RESULT, sizeLimit / 2), secretKeys)),
    max_tries: DEFAULT_MAX_TRIES,
    state: 'new',
    created: formatInstant(now),
    tries: 0,
    signature: wanted.signature,
    scheduled_for: entry.scheduled_for,
    follows: task.id,
    trace: task.trace,
  };
}

function outcomeOf(
  { schedule, scheduled_for, workflow, step }: FollowUpEntry,
  task: TaskRecord,
  room: number,
  secretKeys: readonly string[] | undefined,
): Outcome {
  const { id, type, queue, state, tries } = task;
  const success = state === 'complete';
  // Colours can stand between a key and its secret, and so hide the pair.
  const cause = stripVTControlCharacters(task.last_err ?? `it is ${state}`);
  const error = success ? undefined : shorten(maskText(cause, secretKeys), MAX_ERROR);
  const result = task.result?.payload;
  const subject = step ? `Step ${step} of workflow ${workflow}` : workflow ? `Workflow ${workflow}` : `Task ${type}`;
  const origin = schedule ? `${id}, schedule ${schedule}` : id;
  return {
    text: printable(`${subject} (${origin}) ${success ? 'completed' : `failed: ${error}`}`),
    success,
    task: id,
    type,
    queue,
    state,
    tries,
    finished: finishedAt(task),
    result: Buffer.byteLength(writeJson(result ?? null)) <= room ? result : undefined,
    result_cut: task.result?.cut,
    error,
    schedule,
    scheduled_for,
    workflow,
    step,
  };
}
