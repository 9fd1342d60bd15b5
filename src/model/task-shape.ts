import {
  base64,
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
import { STEP_FIELDS } from './fields/step.js';
import { START_FIELDS, TASK_FIELDS } from './fields/task.js';
import { isName, isQueueName } from './names.js';
import { type FollowUps, type OutputRecord, type StepRecord, TASK_STATES, type TaskRecord } from './task.js';
import { tryRecordShape } from './try-record.js';
import { isWideName } from './wide-names.js';

const tryError = new Shape<{ try: number; time: string; error: string }>({ try: integer, time: instant, error: text });

const followUp = optional(new Shape({ type: isWideName, signature: optional(text) }).fits);
export const followUpChecks = { success: followUp, failure: followUp, queue: optional(isQueueName) };

/** The checks of `TaskDefaults`. */
export const defaultsChecks = {
  ...TASK_FIELDS.checks(),
  payload: nullable(base64),
  follow_ups: optional(new Shape<FollowUps>(followUpChecks).fits),
};

export const stepShape = new Shape<StepRecord>({
  ...defaultsChecks,
  name: isWideName,
  type: isWideName,
  ...STEP_FIELDS.checks(),
  ignores: optional(listOf(isWideName)),
  signature: optional(text),
});

export const taskShape = new Shape<TaskRecord>({
  ...defaultsChecks,
  id: isName,
  type: text,
  queue: isQueueName,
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
  previous_slot: optional(instant),
  timezone: optional(text),
  not_before: optional(instant),
  waits_for: optional(isName),
  ...START_FIELDS.checks(),
  worker: optional(isName),
  stopping: optional(new Shape({ worker: isName, until: instant }).fits),
  succeeds: optional(listOf(isName)),
  lease: optional(integer),
  suspect: optional(integer),
  companions: optional(integer),
  detached: optional(new Shape({ name: text, namespace: text }).fits),
  errors: optional(listOf(tryError.fits)),
  try_records: optional(listOf(tryRecordShape.fits)),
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
