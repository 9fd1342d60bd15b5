import { z } from 'zod';
import { ALERT_KINDS } from '../../model/alert.js';
import { destinationInputs } from '../../model/alert-input.js';
import { PLACEMENT_FIELDS } from '../../model/fields/placement.js';
import { QUEUE_CONTROL_FIELDS, QUEUE_LIMIT_FIELDS } from '../../model/fields/queue.js';
import { SCHEDULE_FIELDS } from '../../model/fields/schedule.js';
import { INHERITED_FIELDS, STEP_FIELDS } from '../../model/fields/step.js';
import { describeField, type FieldList } from '../../model/fields/table.js';
import { TASK_FIELDS } from '../../model/fields/task.js';
import { MAX_NEEDS } from '../../model/graph.js';
import {
  CRON_JOB_FIELDS,
  calendarEntry,
  handlerEntries,
  projectName,
  queueEntry,
  scheduleEntry,
  stepEntry,
  workflowEntry,
} from './schema.js';

type Schema = z.core.JSONSchema.JSONSchema;

const KEY_NAME = '^[a-zA-Z0-9_-]{1,200}$';
const WIDE_NAME = '^[^\\s,*]{1,200}$';
const VARIABLE: Schema = { type: 'string', pattern: '\\$\\{' };
const DURATION: Schema = {
  type: 'string',
  pattern: '^(0|((\\d+(\\.\\d*)?|\\.\\d+)(ns|us|\u00b5s|\u03bcs|ms|s|m|h|d|w|y))+)$',
};

const NAME = KEY_NAME.replace('_', '_:');
const NAMES: Schema = { items: { type: ['string', 'number'] }, maxItems: MAX_NEEDS };
/** Lists that a file may also write as one name, and a size. */
const AS_WRITTEN: Record<string, Schema> = {
  on: { anyOf: [{ enum: [...ALERT_KINDS] }, { type: 'array', items: { enum: [...ALERT_KINDS] } }, VARIABLE] },
  job: { type: 'object', required: ['spec'] },
  maxBytes: { type: ['string', 'number'] } as Schema,
  schedule: { type: ['string', 'array'], items: { type: 'string' } } as Schema,
  except: { type: ['array', 'string', 'number'], ...NAMES } as Schema,
  dates: { type: ['array', 'string'], items: { type: 'string' } } as Schema,
  windows: { type: ['array', 'string'], items: { type: 'string' } } as Schema,
  retryOn: { type: ['array', 'string', 'number'], items: { type: ['string', 'number'] } } as Schema,
  needs: { type: ['array', 'string', 'number'], ...NAMES } as Schema,
  ignoreFailures: { type: ['array', 'string', 'number', 'boolean'], ...NAMES } as Schema,
};

const helpOf = (...tables: FieldList[]): Record<string, string> =>
  Object.fromEntries(tables.flatMap(({ fields }) => fields.map((field) => [field.name, describeField(field)])));

const TASK_HELP = {
  ...helpOf(TASK_FIELDS),
  type: 'The task type, which chooses the handler.',
  payload: 'Any value, stored as JSON.',
  payloadText: 'A payload stored exactly as this text.',
  payloadBase64: 'A payload stored exactly as these bytes.',
};

/** What an editor shows for each field. */
const HELP: Record<string, Record<string, string>> = {
  queue: {
    ...helpOf(QUEUE_LIMIT_FIELDS, QUEUE_CONTROL_FIELDS, PLACEMENT_FIELDS),
    paused: 'Give no tasks to workers. When left out, a pause stays as it is.',
  },
  workflow: TASK_HELP,
  step: { ...TASK_HELP, ...helpOf(INHERITED_FIELDS, STEP_FIELDS) },
  schedule: {
    ...TASK_HELP,
    ...helpOf(SCHEDULE_FIELDS),
    schedule: 'A cron expression, a shortcut such as @daily, @every 10m, @at <time> or @after 10m; or a list of them.',
    workflow: 'In place of type: the workflow that each slot starts.',
    wrapPayload: 'Tasks get the payload wrapped as the Go scheduler wraps it.',
    createdAt: 'The time that @every counts from, in place of the start. Used only when the schedule is created.',
  },
  calendar: {
    dates: 'Days and ranges, such as 2027-01-01 or 2027-12-24..2027-12-31.',
    windows: 'What recurs, such as sat,sun or 12-25 or mon-fri 18:00-08:00.',
    ics: 'An iCalendar file, relative to this file. Its events become dates.',
    timezone: 'The zone of its dates and times. Default: that of each schedule.',
  },
  destination: {
    url: 'Each alert is POSTed here as JSON.',
    slack: 'An incoming webhook of Slack.',
    email: 'One address, or a list.',
    smtp: 'The mail server, such as smtp://user:password@mail.example.com:587.',
    from: "The sender's address. Default: ajc@ and this host's name.",
    command: 'Runs for each alert, with its JSON on standard input.',
    heartbeat: 'Gets a GET request while all is well.',
    every: 'How often. Default: 1m.',
    on: 'The kinds of alert to send. Default: all but succeeded.',
    schedule: 'Only the alerts of these schedules.',
    tag: 'Only the alerts of schedules and tasks with one of these tags.',
    queue: 'Only the alerts of these queues.',
  },
  handler: {
    module: 'A JavaScript module, relative to this file.',
    export: 'The function to call. Default: the default export.',
    command: 'A shell line, or a list of a program and its arguments.',
    shell: 'Runs a shell line. Default: /bin/sh.',
    cwd: "Default: this file's directory.",
    env: "Added to the worker's environment.",
    stdin: 'Text for standard input, in place of the payload.',
    result: 'What becomes the result: output (stdout and stderr, the default), stdout, or stdout as json.',
    maxOutput: 'Bytes to keep. Default: 16384 of output, and 262144 of stdout as a result.',
    url: 'The payload is sent here.',
    method: 'Default: POST.',
    retryOn: 'The statuses to retry, such as [404, 5xx]. Default: 408, 425, 429, 5xx, and 409 after an earlier try.',
    proxy: "A proxy's URL, or env to follow HTTPS_PROXY, HTTP_PROXY and NO_PROXY.",
    ca: 'A file of certificates to trust in place of the usual authorities, relative to this file.',
    headers: 'Sent with each request.',
    secret: 'Signs each request by the Standard Webhooks scheme.',
    timeout: 'For the whole exchange. Default: 30s.',
    job: "A Kubernetes Job to create for each try, written as a CronJob's jobTemplate.",
    startTimeout: 'How long its pod may be unable to start before the try fails. Default: 10m.',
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
  const destination = { oneOf: Object.values(destinationInputs).map((entry) => entrySchema(entry, 'destination')) };
  const workflow = entrySchema(workflowEntry, 'workflow');
  const steps = { ...section('Steps by name.', WIDE_NAME, entrySchema(stepEntry, 'step')), type: 'object' as const };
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
      calendars: section('Calendars by name: times that a schedule leaves out with except.', KEY_NAME, {
        ...entrySchema(calendarEntry, 'calendar'),
        type: ['object', 'null'],
      }),
      schedules: section('Schedules by name.', WIDE_NAME, {
        ...entrySchema(scheduleEntry.extend(CRON_JOB_FIELDS), 'schedule'),
        oneOf: ['type', 'workflow', 'command', 'url', 'job'].map((field) => ({ required: [field] })),
      }),
      handlers: section('Handlers by task type or its start; "*" takes the rest.', '^([^\\s,*]{1,200}|\\*)$', {
        oneOf: handlers,
      }),
      alerts: {
        ...section('Destinations of alerts by name.', KEY_NAME, destination),
        properties: {
          heartbeat: { anyOf: [{ type: 'string', description: HELP.destination?.heartbeat }, destination] },
        },
      },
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
    { description: HELP[what]?.[field] ?? HELP.handler?.[field], ...(AS_WRITTEN[field] ?? asWritten(value as Schema)) },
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
