import {
  amount,
  base64,
  flag,
  instant,
  integer,
  isObject,
  listOf,
  nullable,
  oneOf,
  optional,
  Shape,
  span,
  text,
} from '../base/shape.js';
import { isName } from './names.js';
import {
  type FollowUps,
  type OutputRecord,
  PRIORITIES,
  type StepRecord,
  TASK_STATES,
  type TaskRecord,
} from './task.js';

const tryError = new Shape<{ try: number; time: string; error: string }>({ try: integer, time: instant, error: text });

const followUp = optional(new Shape({ type: isName, signature: optional(text) }).fits);
export const followUpChecks = { success: followUp, failure: followUp, queue: optional(isName) };

/** The checks of `TaskDefaults`. */
export const defaultsChecks = {
  queue: optional(isName),
  payload: nullable(base64),
  max_tries: optional(integer),
  timeout: optional(amount),
  priority: optional(oneOf(PRIORITIES)),
  backoff: optional(text),
  tags: optional(listOf(text)),
  follow_ups: optional(new Shape<FollowUps>(followUpChecks).fits),
};

export const stepShape = new Shape<StepRecord>({
  ...defaultsChecks,
  name: isName,
  type: isName,
  needs: optional(listOf(isName)),
  ignores: optional(listOf(isName)),
  load_dependencies: optional(flag),
  delay: optional(span),
  deadline: optional(span),
  signature: optional(text),
});

export const taskShape = new Shape<TaskRecord>({
  ...defaultsChecks,
  id: isName,
  type: text,
  queue: isName,
  max_tries: integer,
  state: oneOf(TASK_STATES),
  created: instant,
  tries: integer,
  deadline: optional(instant),
  tried: optional(instant),
  last_err: optional(text),
  result: optional(isObject),
  dependencies: optional(listOf(text)),
  dependency_results: optional(isObject),
  signature: optional(text),
  schedule: optional(text),
  scheduled_for: optional(instant),
  not_before: optional(instant),
  waits_for: optional(isName),
  key: optional(text),
  worker: optional(isName),
  errors: optional(listOf(tryError.fits)),
  output: optional(new Shape<OutputRecord>({ text }).fits),
  ended: optional(instant),
  optional_dependencies: optional(listOf(text)),
  dependency_errors: optional(isObject),
  workflow: optional(isName),
  round: optional(integer),
  steps: optional(listOf(stepShape.fits)),
  workflow_run: optional(isName),
  needs: optional(isObject),
  run_payload: optional(base64),
  delay: optional(span),
});
