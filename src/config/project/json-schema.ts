import { z } from 'zod';
import { MAX_NEEDS } from '../../model/graph.js';
import { handlerEntries, projectName, queueEntry, scheduleEntry, stepEntry, workflowEntry } from './schema.js';

type Schema = z.core.JSONSchema.JSONSchema;

const KEY_NAME = '^[a-zA-Z0-9_-]{1,200}$';
const VARIABLE: Schema = { type: 'string', pattern: '\\$\\{' };
const DURATION: Schema = { type: 'string', pattern: '^(0|((\\d+(\\.\\d*)?|\\.\\d+)(ns|us|µs|μs|ms|s|m|h|d|w|y))+)$' };

const NAME = KEY_NAME.replace('_', '_:');
const NAMES: Schema = { items: { type: ['string', 'number'] }, maxItems: MAX_NEEDS };
/** Lists that a file may also write as one name. */
const ONE_OR_MORE: Record<string, Schema> = {
  needs: { type: ['array', 'string', 'number'], ...NAMES } as Schema,
  ignoreFailures: { type: ['array', 'string', 'number', 'boolean'], ...NAMES } as Schema,
};

const TASK_HELP = {
  type: 'The task type, which chooses the handler.',
  queue: 'Default: DEFAULT.',
  payload: 'Any value, stored as JSON.',
  payloadText: 'A payload stored exactly as this text.',
  payloadBase64: 'A payload stored exactly as these bytes.',
  maxTries: 'Default: 10.',
  timeout: "How long one try may run. Default: the queue's run time.",
  priority: 'Default: normal.',
  backoff: 'A retry policy, such as 1m, fixed:30s or exponential:1s,max=10m.',
  tags: 'Labels to filter by.',
  onSuccess: 'The type of a task to enqueue on success, with the outcome as its payload.',
  onFailure: 'The type of a task to enqueue after the final failure, with the outcome as its payload.',
  followUpQueue: 'The queue of those two tasks. Default: the same queue.',
};

/** What an editor shows for each field. */
const HELP: Record<string, Record<string, string>> = {
  queue: {
    maxAge: 'A task that has been in the queue for this long is dropped.',
    maxEntries: 'The most tasks that it holds; 0 is no limit.',
    discardOld: 'When it is full, drop the oldest task rather than refuse the new one.',
    maxTries: 'Caps the tries of every task in it; 0 is no limit.',
    runTime: 'How long one try may run. Default: 1h.',
    concurrency: 'How many of its tasks run at once, over all workers. Default: 100.',
    rate: 'How many of its tasks start, over all workers, such as 100/m.',
    memory: "Keep its items in the broker's memory. Fixed once the queue exists.",
    replicas: 'Default: 3 where the cluster can hold them, else 1.',
    paused: 'Give no tasks to workers. When left out, a pause stays as it is.',
  },
  workflow: TASK_HELP,
  step: {
    ...TASK_HELP,
    queue: "Default: the workflow's.",
    maxTries: "Default: the workflow's.",
    priority: "Default: the workflow's.",
    needs: 'The step, or a list of the steps, that must complete first.',
    ignoreFailures: 'Start even if these needs fail, or with true any of them.',
    loadDependencies: 'Whether its handler gets the results of its needs. Default: true.',
    delay: 'How long to wait after its last need has finished.',
    deadline: 'No try starts later than this after the run was created.',
  },
  schedule: {
    schedule: 'A cron expression, a shortcut such as @daily, @every 10m, @at <time> or @after 10m.',
    timezone: 'An IANA zone such as Europe/Berlin. Default: UTC.',
    ...TASK_HELP,
    workflow: 'In place of type: the workflow that each slot starts.',
    wrapPayload: 'Tasks get the payload wrapped as the Go scheduler wraps it.',
    deadline: 'A task that has not started this long after it was due never does.',
    catchup: 'What becomes of slots more than a minute late. Default: latest.',
    overlap: 'What a slot does while an earlier task is unfinished. Default: allow.',
    jitter: 'Delays each slot by a fixed share of this.',
    start: "No slot before this time. Without an offset it is read in the schedule's zone.",
    end: 'No slot after this time.',
    limit: 'Finish after this many tasks.',
    pauseAfterFailures: 'Pause once this many tasks in a row have failed.',
    paused: 'When left out, a pause stays as it is.',
    note: 'Why it is paused.',
    createdAt: 'The time that @every counts from. Used only when the schedule is created.',
  },
  handler: {
    module: 'A JavaScript module, relative to this file.',
    export: 'The function to call. Default: the default export.',
    command: 'A shell line, or a list of a program and its arguments.',
    shell: 'Runs a shell line. Default: /bin/sh.',
    cwd: "Default: this file's directory.",
    env: "Added to the worker's environment.",
    stdin: 'Text for standard input, in place of the payload.',
    maxOutput: 'Bytes of output to keep. Default: 16384.',
    url: 'The payload is POSTed here.',
    headers: 'Sent with each request.',
    secret: 'Signs each request by the Standard Webhooks scheme.',
    timeout: 'For the whole exchange. Default: 30s.',
    remote: 'Hand each task to a NATS service on CHORIA_AJ.H.T.<type>.',
  },
};

/** The content of ajc.schema.json. */
export function projectJsonSchema(): Schema {
  const section = (description: string, pattern: string, entry: Schema): Schema => ({
    description,
    type: ['object', 'null'],
    propertyNames: { pattern },
    additionalProperties: entry,
  });
  const handlers = Object.values(handlerEntries).map((entry) => entrySchema(entry, 'handler'));
  const workflow = entrySchema(workflowEntry, 'workflow');
  const steps = { ...section('Steps by name.', NAME, entrySchema(stepEntry, 'step')), type: 'object' as const };
  return {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: 'ajc.yaml',
    description: 'Queues, workflows, schedules and handlers for ajc.',
    type: 'object',
    properties: {
      $schema: { type: 'string' },
      name: {
        description: 'Marks the schedules and workflows that this file applies, for apply --prune.',
        ...asWritten(fieldsOf(projectName).properties?.name as Schema),
      },
      queues: section('Queues by name.', NAME, {
        ...entrySchema(queueEntry, 'queue'),
        type: ['object', 'null'],
      }),
      workflows: section(
        'Workflows by name. Their task options are defaults for their steps.',
        KEY_NAME.replace('200', '100'),
        {
          ...workflow,
          properties: { ...workflow.properties, steps },
          required: ['steps'],
        },
      ),
      schedules: section('Schedules by name.', KEY_NAME, {
        ...entrySchema(scheduleEntry, 'schedule'),
        oneOf: [{ required: ['type'] }, { required: ['workflow'] }],
      }),
      handlers: section('Handlers by task type or its start; "*" takes the rest.', '^([a-zA-Z0-9_:-]{1,200}|\\*)$', {
        oneOf: handlers,
      }),
    },
    patternProperties: { '^x-': { description: 'Ignored: a place for YAML anchors.' } },
    additionalProperties: false,
  };
}

function fieldsOf(schema: z.ZodObject): Schema {
  const { $schema, ...rest } = z.toJSONSchema(schema, { io: 'input', target: 'draft-7', unrepresentable: 'any' });
  return rest;
}

function entrySchema(schema: z.ZodObject, what: string): Schema {
  const { properties = {}, ...rest } = fieldsOf(schema);
  const fields = Object.entries(properties).map(([field, value]) => [
    field,
    { description: HELP[what]?.[field], ...(ONE_OR_MORE[field] ?? asWritten(value as Schema)) },
  ]);
  return { ...rest, properties: Object.fromEntries(fields) };
}

/** A field as a file gives it: no dates, a unit on each duration, any scalar as text, and a variable for anything. */
function asWritten(field: Schema): Schema {
  const types = [field.type ?? [], ...(field.anyOf ?? []).map((choice) => (choice as Schema).type ?? 'date')].flat();
  const scalar: Schema = { type: ['string', 'number', 'boolean'] };
  if (types.includes('date')) return { type: 'string' };
  if (types.includes('number')) return { anyOf: [DURATION, { const: 0 }, VARIABLE] };
  if (types.includes('object')) return { type: 'object', additionalProperties: scalar };
  if (types.includes('array')) return { type: types, items: scalar, maxItems: field.maxItems } as Schema;
  const isFree = types.length === 0 || (types.includes('string') && !field.enum && !field.pattern);
  return isFree ? field : { anyOf: [field, VARIABLE] };
}
