/** The schemas of everything that users give: one set for the library, the CLI, ajc.yaml and the HTTP API. */

import { z } from 'zod';
import { AjcError, invalid } from '../base/errors.js';
import { quote, suggestion } from '../base/text.js';
import { PLACEMENT_FIELDS } from './fields/placement.js';
import { QUEUE_CONTROL_FIELDS, QUEUE_LIMIT_FIELDS } from './fields/queue.js';
import { SCHEDULE_FIELDS } from './fields/schedule.js';
import { checked, clearable, count, duration, inputShape, nameOf } from './fields/schemas.js';
import { STEP_FIELDS } from './fields/step.js';
import { START_FIELDS, TASK_FIELDS, WAIT_FIELDS } from './fields/task.js';
import { LAST_OUTCOMES, SCHEDULE_ORDERS } from './last-outcome.js';
import { checkKeyName } from './names.js';
import { MOST_COUNTED } from './retention.js';
import { STATE_FILTERS } from './standing.js';
import { WORKFLOW_RUN_STATES } from './workflow.js';

/** A run's type is its workflow's name behind a prefix, and must be a name too. */
const MAX_WORKFLOW_NAME = 100;

const taskType = nameOf('task type', 'type');
const workflowName = (field: string) =>
  checked(z.string().max(MAX_WORKFLOW_NAME), (text) => checkKeyName(text, 'workflow name', field));

const taskOptions = { payload: z.unknown().optional(), ...inputShape(TASK_FIELDS) };
const startOptions = inputShape(START_FIELDS);
const scheduleOptions = { ...taskOptions, ...inputShape(SCHEDULE_FIELDS) };

export const taskDefaultsInput = z.strictObject(taskOptions);

export const taskInput = z.strictObject({
  type: taskType,
  ...taskOptions,
  ...startOptions,
  ...inputShape(WAIT_FIELDS),
});

/** Apart from the task, since over HTTP it is a header. */
export const idempotencyInput = z.strictObject({ idempotencyKey: z.string().min(1).max(500) });

export const stepInput = z.strictObject({
  name: nameOf('step name', 'name').optional(),
  type: taskType,
  ...taskOptions,
  ...inputShape(STEP_FIELDS),
});

/** Each step is checked by itself, so that an error can name it. */
export const workflowInput = z.strictObject({
  name: workflowName('name'),
  ...taskOptions,
  steps: z.array(z.unknown()),
});

export const workflowRunInput = z.strictObject({ ...taskOptions, ...startOptions });

export const workflowRunFilter = z.strictObject({
  workflow: workflowName('workflow').optional(),
  state: z.enum(WORKFLOW_RUN_STATES).optional(),
  limit: count(1).optional(),
});

const started = { type: taskType.optional(), workflow: workflowName('workflow').optional() };

export const scheduleInput = z.strictObject({
  name: checked(z.string(), (text) => checkKeyName(text, 'schedule name')),
  schedule: z.string(),
  ...started,
  ...scheduleOptions,
});

export const scheduleChanges = z.strictObject({
  schedule: z.string().optional(),
  ...started,
  ...clearable(scheduleOptions),
});

export const scheduleArrangement = z.strictObject({
  outcome: z.enum(LAST_OUTCOMES).optional().describe('Only those whose last run went like this'),
  sort: z.enum(SCHEDULE_ORDERS).optional(),
});

const placement = inputShape(PLACEMENT_FIELDS);

export const queueInput = z.strictObject({
  name: nameOf('queue name', 'name'),
  ...inputShape(QUEUE_LIMIT_FIELDS),
  ...clearable(inputShape(QUEUE_CONTROL_FIELDS)),
  ...placement,
});

export const queueChanges = queueInput.omit({ name: true, memory: true, cluster: true, tags: true });

const { replicas } = queueInput.shape;

export const storageInput = z.strictObject({
  retention: duration('retention').optional(),
  memory: z.boolean().optional(),
  replicas,
  ...placement,
});

export const storageChanges = storageInput.pick({ retention: true, replicas: true, maxBytes: true }).extend({
  completedRetention: duration('completedRetention').optional(),
  failedRetention: duration('failedRetention').optional(),
  maxCompleted: count(0).max(MOST_COUNTED).optional(),
  maxFailed: count(0).max(MOST_COUNTED).optional(),
});

export const taskFilter = z.strictObject({
  state: z.union([z.enum(STATE_FILTERS), z.array(z.enum(STATE_FILTERS))]).optional(),
  queue: z.string().optional(),
  type: z.string().optional(),
  schedule: z.string().optional(),
  tag: z.string().optional(),
  id: z.string().optional().describe('A whole id, or the start of one'),
  createdSince: z.date().optional(),
  createdBefore: z.date().optional(),
  limit: count(1).optional(),
});

/** Returns the checked input, or throws its first fault as one line. */
export function parseInput<Schema extends z.ZodObject>(schema: Schema, input: unknown): z.output<Schema> {
  const parsed = schema.safeParse(input);
  if (parsed.success) return parsed.data;
  const issues = schema.safeParse(input, { reportInput: true }).error?.issues ?? parsed.error.issues;
  // A misspelt field also shows up as a missing one, and the misspelling is the cause.
  const issue = issues.find(({ code }) => code === 'unrecognized_keys') ?? issues[0];
  throw issue ? explain(issue, String(issue.path[0] ?? 'the input'), Object.keys(schema.shape)) : parsed.error;
}

function explain(issue: z.core.$ZodIssue, field: string, known: string[]): AjcError {
  const refuse = (fault: string): AjcError => invalid(`${field} ${fault}`, { field });
  switch (issue.code) {
    case 'custom':
      return issue.params?.error instanceof AjcError ? issue.params.error : refuse(issue.message);
    case 'unrecognized_keys': {
      const [key = ''] = issue.keys;
      // With no space after its colon, YAML takes a value for part of the key, and it may be a secret.
      const shown = key.replace(/^(\w+[:=]).+/s, '$1...');
      return invalid(`${quote(shown)} is not a known field${suggestion(key, known)}`, {
        field: key,
        reason: 'unknown_field',
      });
    }
    case 'invalid_union': {
      // The branch that got past the check of its type has the more useful thing to say.
      const nearest = issue.errors.flat().find(({ code }) => code !== 'invalid_type');
      if (nearest)
        return explain({ ...nearest, input: nearest.input ?? issue.input } as z.core.$ZodIssue, field, known);
      return refuse(issue.message.startsWith('must') ? issue.message : 'is not valid');
    }
    case 'invalid_value':
      return refuse(`${quote(String(issue.input))} is not one of ${issue.values.join(', ')}`);
    case 'invalid_type': {
      const names: Record<string, string> = {
        string: 'text',
        int: 'a whole number',
        array: 'a list',
        object: 'an object',
      };
      return refuse(
        issue.input === undefined ? 'is required' : `must be ${names[issue.expected] ?? `a ${issue.expected}`}`,
      );
    }
    case 'too_big':
    case 'too_small': {
      const bound = issue.code === 'too_big' ? `at most ${issue.maximum}` : `at least ${issue.minimum}`;
      if (issue.origin === 'array') return refuse(`must list ${bound}`);
      return refuse(
        issue.origin === 'string' ? `must have ${bound} character(s)` : `must be ${bound}, not ${issue.input}`,
      );
    }
    default:
      return refuse(issue.message);
  }
}
