/** The schemas of everything that users give: one set for the library, the CLI and ajc.yaml. */
import { z } from 'zod';
import { type Duration, parseDuration } from '../base/duration.js';
import { AjcError, invalid } from '../base/errors.js';
import { quote, suggestion } from '../base/text.js';
import { parseBackoff } from './backoff.js';
import { MAX_NEEDS } from './graph.js';
import { checkKeyName, checkName } from './names.js';
import { parseRate } from './rate.js';
import { CATCHUP_POLICIES, OVERLAP_POLICIES } from './schedule.js';
import { PRIORITIES, TASK_STATES } from './task.js';
import { WORKFLOW_RUN_STATES } from './workflow.js';

const MAX_TAGS = 20;
/** A run's type is its workflow's name behind a prefix, and must be a name too. */
const MAX_WORKFLOW_NAME = 100;
/** JetStream's limits are 32-bit on some platforms. */
const LARGEST = 2 ** 31 - 1;

/** Runs one of the model's own checks inside a schema, keeping the error that it raises. */
function checked<In, Out>(schema: z.ZodType<In, In>, check: (value: In) => Out): z.ZodType<Out, In> {
  return schema.transform((value, context) => {
    try {
      return check(value);
    } catch (error) {
      if (!(error instanceof AjcError)) throw error;
      context.addIssue({ code: 'custom', message: error.message, params: { error } });
      return z.NEVER;
    }
  });
}

const name = (what: string, field: string) => checked(z.string(), (text) => checkName(text, what, field));
const count = (least: number) => z.int().min(least).max(LARGEST);
const time = z.union([z.date(), z.string()], 'must be a valid Date, or a time as text');
const validText = (check: (text: string) => unknown) =>
  checked(z.string(), (text) => {
    check(text.trim());
    return text.trim();
  });

function duration(field: string, { positive = false } = {}) {
  const read = positive ? positiveDuration : parseDuration;
  return checked(z.union([z.number(), z.string()], 'must be a duration such as 30s'), (value) => read(value, field));
}

function positiveDuration(value: Duration, field: string): number {
  const length = parseDuration(value, field);
  if (length === 0) throw invalid(`${field} must be longer than 0`, { field });
  return length;
}

/** Gives a duration as a number, and leaves a time as it is. */
const taskDeadline = checked(
  z.union([z.date(), z.number(), z.string()], 'must be a valid Date, a time as text or a duration'),
  (value) => (value instanceof Date || /^\s*\d{4}-/.test(String(value)) ? value : positiveDuration(value, 'deadline')),
);

const tag = z.string().regex(/^[^\p{C}\s,]{1,100}$/u, 'must each be 1 to 100 characters with no spaces or commas');

const taskType = name('task type', 'type');
const workflowName = (field: string) =>
  checked(z.string().max(MAX_WORKFLOW_NAME), (text) => checkKeyName(text, 'workflow name', field));
const ignoreFailures = (what: string) =>
  z
    .union([z.boolean(), z.array(name(what, 'ignoreFailures')).max(MAX_NEEDS)], 'must be true, false or a list')
    .optional();

/** What a task, a schedule, a workflow and a step have in common. */
const taskFields = {
  queue: name('queue name', 'queue').optional(),
  payload: z.unknown().optional(),
  maxTries: count(0).optional(),
  timeout: duration('timeout', { positive: true }).optional(),
  priority: z.enum(PRIORITIES).optional(),
  backoff: validText(parseBackoff).optional(),
  tags: z.array(tag).max(MAX_TAGS).optional(),
  onSuccess: name('task type', 'onSuccess').optional(),
  onFailure: name('task type', 'onFailure').optional(),
  followUpQueue: name('queue name', 'followUpQueue').optional(),
};

export const taskDefaultsInput = z.strictObject(taskFields);

export const KEY_MODES = ['dedupe', 'replace', 'keep-time'] as const;

export const taskInput = z.strictObject({
  type: taskType,
  ...taskFields,
  deadline: taskDeadline.optional(),
  runAt: time.optional(),
  delay: duration('delay').optional(),
  key: z.string().min(1).max(500).optional(),
  keyMode: z.enum(KEY_MODES).optional(),
  dependencies: z.array(name('task id', 'dependencies')).max(MAX_NEEDS).optional(),
  loadDependencies: z.boolean().optional(),
  ignoreFailures: ignoreFailures('task id'),
});

export const stepInput = z.strictObject({
  name: name('step name', 'name').optional(),
  type: taskType,
  needs: z.array(name('step name', 'needs')).max(MAX_NEEDS).optional(),
  ignoreFailures: ignoreFailures('step name'),
  loadDependencies: z.boolean().optional(),
  ...taskFields,
  delay: duration('delay').optional(),
  deadline: duration('deadline', { positive: true }).optional(),
});

/** Each step is checked by itself, so that an error can name it. */
export const workflowInput = z.strictObject({ name: workflowName('name'), ...taskFields, steps: z.array(z.unknown()) });

export const workflowRunInput = taskDefaultsInput.extend(
  taskInput.pick({ deadline: true, key: true, keyMode: true }).shape,
);

export const workflowRunFilter = z.strictObject({
  workflow: workflowName('workflow').optional(),
  state: z.enum(WORKFLOW_RUN_STATES).optional(),
  limit: count(1).optional(),
});

export const scheduleInput = z.strictObject({
  name: checked(z.string(), (text) => checkKeyName(text, 'schedule name')),
  schedule: z.string(),
  timezone: z.string().optional(),
  type: taskType.optional(),
  workflow: workflowName('workflow').optional(),
  ...taskFields,
  deadline: duration('deadline').optional(),
  catchup: z.enum(CATCHUP_POLICIES).optional(),
  overlap: z.enum(OVERLAP_POLICIES).optional(),
  jitter: duration('jitter').optional(),
  start: time.optional(),
  end: time.optional(),
  limit: count(1).optional(),
  pauseAfterFailures: count(1).optional(),
  paused: z.boolean().optional(),
  note: z.string().max(500).optional(),
});

const { name: _name, schedule, type, workflow, ...clearable } = scheduleInput.shape;

/** Every field is optional, and null returns one to its default. */
export const scheduleChanges = z.strictObject({
  schedule: schedule.optional(),
  type,
  workflow,
  ...(Object.fromEntries(Object.entries(clearable).map(([field, schema]) => [field, schema.nullable()])) as {
    [Field in keyof typeof clearable]: z.ZodNullable<(typeof clearable)[Field]>;
  }),
});

const replicas = z.int().min(1).max(5).optional();

export const queueInput = z.strictObject({
  name: name('queue name', 'name'),
  maxAge: duration('maxAge').optional(),
  maxEntries: count(0).optional(),
  discardOld: z.boolean().optional(),
  maxTries: count(0).optional(),
  runTime: duration('runTime', { positive: true }).optional(),
  concurrency: count(0).optional(),
  rate: validText(parseRate).nullable().optional(),
  memory: z.boolean().optional(),
  replicas,
});

export const queueChanges = queueInput.omit({ name: true, memory: true });

export const storageInput = z.strictObject({
  retention: duration('retention').optional(),
  memory: z.boolean().optional(),
  replicas,
});

export const taskFilter = z.strictObject({
  state: z.union([z.enum(TASK_STATES), z.array(z.enum(TASK_STATES))]).optional(),
  queue: z.string().optional(),
  type: z.string().optional(),
  schedule: z.string().optional(),
  tag: z.string().optional(),
  createdSince: z.date().optional(),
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
      return invalid(`${quote(key)} is not a known field${suggestion(key, known)}`, {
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
