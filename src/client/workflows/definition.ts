import { formatInstant } from '../../base/clock.js';
import { AjcError } from '../../base/errors.js';
import { definedIn, isObject } from '../../base/shape.js';
import { quote } from '../../base/text.js';
import { STEP_FIELDS } from '../../model/fields/step.js';
import { TASK_FIELDS } from '../../model/fields/task.js';
import { checkGraph, checkStepCount, ignoredNeeds } from '../../model/graph.js';
import { parseInput, stepInput, workflowInput } from '../../model/input.js';
import type { StepRecord, TaskDefaults } from '../../model/task.js';
import { payloadValue } from '../../model/task-view.js';
import { WORKFLOW_FORMAT, type WorkflowRecord } from '../../model/workflow.js';
import { storedDefaults } from '../task-fields.js';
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
    const { type, name = type, ignoreFailures, ...given } = parseInput(stepInput, input);
    const ignores = ignoredNeeds(given.needs ?? [], ignoreFailures);
    return {
      name,
      type,
      ...STEP_FIELDS.toStored(given),
      ignores: ignores.length > 0 ? ignores : undefined,
      ...storedDefaults(given),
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
  const { name, type, ignores: ignoreFailures } = step;
  const { needs, loadDependencies, ...timing } = STEP_FIELDS.toWritten(step);
  return { name, type, ...definedIn({ needs, ignoreFailures, loadDependencies, ...defaultFields(step), ...timing }) };
}

export function defaultFields(stored: TaskDefaults): Omit<TaskSpec, 'type'> {
  const payload = stored.payload ? payloadValue(Buffer.from(stored.payload, 'base64')) : undefined;
  return definedIn({ payload, ...TASK_FIELDS.toWritten(stored) });
}
