/** The things that the API answers with. Times are RFC 3339, durations are nanoseconds and payloads are base64. */

import { z } from 'zod';
import { QUEUE_CONTROL_FIELDS, QUEUE_LIMIT_FIELDS } from '../../model/fields/queue.js';
import type { Answered, Rows } from '../../model/fields/row.js';
import { SCHEDULE_FIELDS } from '../../model/fields/schedule.js';
import { STEP_FIELDS } from '../../model/fields/step.js';
import { capitalized, type Field, type Table } from '../../model/fields/table.js';
import { START_FIELDS, TASK_FIELDS } from '../../model/fields/task.js';
import { RUN_OUTCOMES } from '../../model/run.js';
import { TASK_STATES } from '../../model/task.js';
import { WORKFLOW_RUN_STATES } from '../../model/workflow.js';

export const time = z.string().meta({ format: 'date-time' });
export const nanoseconds = z.number().describe('Nanoseconds');
const payload = z.string().nullable().describe('Base64');
const result = z.object({
  payload: z.unknown(),
  completed: time,
  encoding: z.enum(['utf8', 'base64']).optional().describe("Of an endpoint's answer or a command's stdout"),
  cut: z.boolean().optional().describe('The command or the endpoint said more than this holds'),
});

type AnswerShape<T extends Rows> = {
  [Name in keyof Answered<T>]-?: z.ZodOptional<z.ZodType<NonNullable<Answered<T>[Name]>>>;
};

function answerShape<T extends Rows>({ storedFields }: Table<T>): AnswerShape<T> {
  const schemaOf = ({ kind, choices, help }: Field): z.ZodType => {
    const texts = z.array(z.string());
    const schemas: Partial<Record<Field['kind'], z.ZodType>> = {
      count: z.number(),
      flag: z.boolean(),
      duration: nanoseconds,
      time,
      tags: texts,
      names: texts,
    };
    const schema = choices ? z.enum(choices) : (schemas[kind] ?? z.string());
    return schema.optional().describe(capitalized(kind === 'duration' ? `nanoseconds: ${help}` : help));
  };
  return Object.fromEntries(storedFields.map((field) => [field.stored, schemaOf(field)])) as AnswerShape<T>;
}

const taskOptions = answerShape(TASK_FIELDS);

export const task = z.object({
  id: z.string(),
  type: z.string(),
  ...taskOptions,
  queue: z.string(),
  payload,
  max_tries: z.number().describe('0 is unlimited'),
  state: z.enum(TASK_STATES),
  created: time,
  tries: z.number(),
  deadline: time.optional(),
  tried: time.optional(),
  last_err: z.string().optional(),
  result: result.optional(),
  dependencies: z.array(z.string()).optional(),
  load_dependencies: z.boolean().optional(),
  dependency_results: z.record(z.string(), result).optional(),
  signature: z.string().optional(),
  schedule: z.string().optional(),
  scheduled_for: time.optional(),
  previous_slot: time.optional().describe("The schedule's slot before that one"),
  timezone: z.string().optional().describe("The schedule's zone"),
  not_before: time.optional(),
  waits_for: z.string().optional(),
  ...answerShape(START_FIELDS),
  worker: z.string().optional(),
  progress: z.unknown().optional(),
  errors: z.array(z.object({ try: z.number(), time, error: z.string() })).optional(),
  try_records: z
    .array(
      z.object({
        try: z.number(),
        host: z.string(),
        worker: z.string(),
        started: time,
        duration: nanoseconds.optional().describe('Nanoseconds; absent while it runs, and when it was cut short'),
        stack: z.string().optional().describe('Of the error that the handler threw, and of its causes'),
        logged: z.boolean().optional(),
      }),
    )
    .optional()
    .describe('The last ten tries, oldest first'),
  output: z.object({ text: z.string(), exit_code: z.number().optional(), status: z.number().optional() }).optional(),
  ended: time.optional().describe('When it reached a final state other than complete'),
  cancelled: z.boolean().optional(),
  discard: z.boolean().optional().describe('Its worker asked for the record to be removed'),
  ignore_failures: z.array(z.string()).optional().describe('Those of its dependencies whose failure does not stop it'),
  dependency_errors: z.record(z.string(), z.string()).optional().describe('By id: the failures that it ignored'),
  follows: z.string().optional().describe('Of a follow-up: the task whose outcome is its payload'),
  workflow: z.string().optional().describe("Of a workflow's run and of its steps"),
  step_count: z.number().optional().describe("Of a workflow's run, whose id is this task's"),
  workflow_run: z.string().optional().describe('Of a step: the id of its run'),
  step: z.string().optional(),
  needs: z.record(z.string(), z.string()).optional().describe('Of a step: the ids of its needs, by name'),
});

export const run = z.object({
  slot: time.describe('For a missed run, the last of the slots missed'),
  outcome: z.enum(RUN_OUTCOMES),
  time,
  lateness: nanoseconds.optional(),
  reason: z.string().optional(),
  calendar: z.string().optional().describe('The calendar that excluded the slot'),
  count: z.number().optional().describe('How many slots were missed, from first_slot on'),
  first_slot: time.optional(),
  manual: z.enum(['trigger', 'backfill']).optional(),
  task_id: z.string().optional(),
  task: task
    .pick({ state: true, tries: true, last_err: true, cancelled: true, workflow: true })
    .extend({ finished: time.optional(), duration: nanoseconds.optional().describe('Nanoseconds of its last try') })
    .optional()
    .describe('How its task stands, for as long as that is kept'),
});

export const scheduleStatus = z.object({
  description: z.string().describe('The expression in words'),
  timezone: z.string(),
  state: z.enum(['active', 'paused', 'finished']),
  next_runs: z.array(time).describe('Up to five, jitter included'),
  run_count: z.number(),
  recent_runs: z.array(run).describe('Up to ten, newest first'),
  updated_at: time,
  time_limit: z
    .object({ length: nanoseconds, from: z.enum(['schedule', 'workflow', 'queue']) })
    .optional()
    .describe('How long one try may run, and what says so. Not in a list'),
});

export const schedule = z.object({
  name: z.string(),
  schedule: z.string().describe('The expression, with any zone as its CRON_TZ= prefix'),
  ...taskOptions,
  queue: z.string(),
  task_type: z.string().describe('With a workflow, the type of its runs'),
  workflow: z.string().optional(),
  payload,
  max_tries: z.number().describe('0 is the default, 10'),
  created_at: time,
  ...answerShape(SCHEDULE_FIELDS),
  paused_by_file: z.boolean().optional().describe('An ajc.yaml made the pause, and so may lift it'),
  owner: z.string().optional().describe('The name of the ajc.yaml that applied it'),
  warning: z.string().optional().describe('Set when the expression looks written for another scheduler'),
  status: scheduleStatus.optional().describe('Only with status=true'),
});

const stepFields = {
  name: z.string(),
  type: z.string(),
  needs: z.array(z.string()),
  ignore_failures: z.array(z.string()).describe('Those of its needs whose failure does not stop it'),
};

export const step = z.object({
  ...answerShape(STEP_FIELDS),
  ...stepFields,
  payload: payload.optional(),
  ...taskOptions,
});

const workflowFields = {
  name: z.string(),
  ...taskOptions,
  owner: z.string().optional().describe('The name of the ajc.yaml that applied it'),
  created_at: time,
};
export const workflowSummary = z.object({ ...workflowFields, step_count: z.number() });
export const workflow = z.object({ ...workflowFields, payload: payload.optional(), steps: z.array(step) });

export const workflowRunSummary = z.object({
  id: z.string().describe('Also the id of the task that stands for the run'),
  workflow: z.string(),
  state: z.enum(WORKFLOW_RUN_STATES),
  step_count: z.number(),
  retries: z.number(),
  created: time,
  started: time.optional(),
  finished: time.optional(),
  error: z.string().optional(),
  schedule: z.string().optional(),
  scheduled_for: time.optional(),
});

export const workflowRunStep = z.object({
  ...stepFields,
  task_id: z.string(),
  queue: z.string(),
  state: z.enum([...TASK_STATES, 'removed']),
  cancelled: z.boolean(),
  tries: z.number(),
  started: time.optional().describe('Of its latest try'),
  finished: time.optional(),
  error: z.string().optional(),
});

export const workflowRun = workflowRunSummary.extend({
  payload,
  result: z
    .record(z.string(), z.unknown())
    .nullish()
    .describe('Once complete: the results of its last steps by name, or null if they are too big'),
  steps: z.array(workflowRunStep).describe('Each comes after all that it needs'),
});

export const queue = z.object({
  name: z.string(),
  time: time.describe('When these figures were read'),
  ...z.object(answerShape(QUEUE_LIMIT_FIELDS)).required().shape,
  paused: z.boolean(),
  ...answerShape(QUEUE_CONTROL_FIELDS),
  entries: z.number(),
  bytes: z.number(),
  max_bytes: z.number().optional().describe('The most that each of its priorities may hold'),
  ready: z.number(),
  running: z.number(),
  waiting: z.number(),
  workers: z.number(),
  oldest_ready_age: nanoseconds.optional(),
  offline: z
    .boolean()
    .optional()
    .describe('Its servers are down: the limits are those last known, and its items are not counted'),
  fault: z.string().optional().describe('Why it gives out no tasks'),
});

export const daemon = z.object({
  id: z.string(),
  role: z.enum(['scheduler', 'worker']),
  name: z.string(),
  host: z.string(),
  pid: z.number(),
  version: z.string(),
  started: time,
  seen: time,
  features: z.array(z.string()).optional().describe('What it can do that release 0.1.0 cannot'),
  leader: z.boolean().optional(),
  schedules: z.number().optional(),
  queues: z.array(z.string()).optional(),
  types: z.array(z.string()).optional(),
  concurrency: z.number().optional(),
  running: z.array(z.string()).optional().describe('The ids of the tasks that it holds'),
});

export const taskEvent = z.object({
  timestamp: time,
  task_id: z.string(),
  state: z.enum(TASK_STATES),
  tries: z.number(),
  queue: z.string().optional(),
  task_type: z.string(),
  last_error: z.string().optional(),
});
