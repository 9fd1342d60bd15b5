import { formatInstant } from '../../base/clock.js';
import { formatDuration, fromNanoseconds, toNanoseconds } from '../../base/duration.js';
import { AjcError } from '../../base/errors.js';
import { definedIn, isObject } from '../../base/shape.js';
import { quote } from '../../base/text.js';
import { checkGraph, checkStepCount, ignoredNeeds } from '../../model/graph.js';
import { parseInput, stepInput, workflowInput } from '../../model/input.js';
import type { StepRecord, TaskDefaults } from '../../model/task.js';
import { payloadValue } from '../../model/task-view.js';
import { WORKFLOW_FORMAT, type WorkflowRecord } from '../../model/workflow.js';
import { followUpFields, storedDefaults } from '../task-fields.js';
import type { TaskSpec } from '../types.js';
import type { StepInput, WorkflowInput } from './types.js';

/** Checks a workflow and returns it as a new record. Pure. An error about one step has the field `steps.<name>`. */
export function workflowRecord(input: WorkflowInput, now: number): WorkflowRecord {
  const { name, steps, ...defaults } = parseInput(workflowInput, input);
  checkStepCount(`workflow ${quote(name)}`, steps.length);
  const records = steps.map(stepRecord);
  checkGraph(records);
  return { name, format: WORKFLOW_FORMAT, ...storedDefaults(defaults), steps: records, created_at: formatInstant(now) };
}

function stepRecord(input: unknown, index: number): StepRecord {
  try {
    const { type, name = type, ignoreFailures, delay, deadline, ...given } = parseInput(stepInput, input);
    const needs = [...new Set(given.needs)];
    const ignores = ignoredNeeds(needs, ignoreFailures);
    return {
      name,
      type,
      needs: needs.length > 0 ? needs : undefined,
      ignores: ignores.length > 0 ? ignores : undefined,
      ...storedDefaults(given),
      load_dependencies: given.loadDependencies === false ? false : undefined,
      delay: delay ? toNanoseconds(delay) : undefined,
      deadline: deadline && toNanoseconds(deadline),
    };
  } catch (error) {
    throw aboutStep(error, input, index);
  }
}

/** The error, made to name the step that was being read. */
export function aboutStep(error: unknown, input: unknown, index: number): unknown {
  if (!(error instanceof AjcError)) return error;
  const name = isObject(input) ? (input.name ?? input.type) : undefined;
  const step = typeof name === 'string' ? quote(name) : `number ${index + 1}`;
  const field = typeof name === 'string' ? `steps.${name}` : 'steps';
  return new AjcError(error.code, `step ${step}: ${error.message}`, { field, reason: error.reason });
}

/** The input that would make a record, with durations as text. */
export function workflowFields(record: WorkflowRecord): WorkflowInput {
  return { name: record.name, ...defaultFields(record), steps: record.steps.map(stepFields) };
}

export function stepFields(step: StepRecord): StepInput {
  const { name, type, needs, ignores, load_dependencies } = step;
  return {
    name,
    type,
    ...definedIn({ needs, ignoreFailures: ignores, loadDependencies: load_dependencies }),
    ...defaultFields(step),
    ...definedIn({ delay: duration(step.delay), deadline: duration(step.deadline) }),
  };
}

export function defaultFields(stored: TaskDefaults): Omit<TaskSpec, 'type'> {
  const { queue, payload, max_tries, timeout, priority, backoff, tags, follow_ups } = stored;
  return definedIn({
    queue,
    payload: payload ? payloadValue(Buffer.from(payload, 'base64')) : undefined,
    maxTries: max_tries,
    timeout: duration(timeout),
    priority,
    backoff,
    tags,
    ...followUpFields(follow_ups),
  });
}

function duration(nanoseconds: number | undefined): string | undefined {
  return nanoseconds === undefined ? undefined : formatDuration(fromNanoseconds(nanoseconds));
}
