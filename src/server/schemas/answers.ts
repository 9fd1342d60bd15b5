/** The body of each answer that is more than one record. */
import { z } from 'zod';
import {
  daemon,
  nanoseconds,
  queue,
  run,
  schedule,
  task,
  taskEvent,
  time,
  workflowRunSummary,
  workflowSummary,
} from './records.js';

const cursor = z.string().optional().describe('Pass it as cursor to go on. Absent at the end');
const auth = z.enum(['none', 'token', 'mtls']);
const check = z.object({ ok: z.boolean(), error: z.string().optional() });

export const failure = z.object({
  error: z.object({
    code: z.enum([
      'invalid_argument',
      'signature_required',
      'signature_invalid',
      'unauthenticated',
      'forbidden',
      'not_found',
      'conflict',
      'duplicate',
      'payload_too_large',
      'rate_limited',
      'internal',
      'unavailable',
    ]),
    message: z.string(),
    details: z.object({ field: z.string().optional(), reason: z.string().optional() }),
  }),
});

export const health = z.object({ status: z.literal('ok'), time });
export const readiness = z.object({ ready: z.boolean(), checks: z.object({ tasks: check, config: check }) });
export const session = z.object({ auth, authenticated: z.boolean(), read_only: z.boolean() });
export const info = z.object({
  version: z.string(),
  namespace: z.string().optional(),
  auth,
  read_only: z.boolean(),
  queue_count: z.number(),
  task_count: z.number(),
});
export const retryPolicies = z.object({
  policies: z.array(z.object({ name: z.string(), intervals: z.array(nanoseconds), jitter: z.number() })),
});

export const taskPage = z.object({ tasks: z.array(task), count: z.number(), next_cursor: cursor });
export const bulkResults = z.object({
  results: z.array(
    z.object({ id: z.string(), status: z.enum(['ok', 'not_found', 'failed']), error: z.string().optional() }),
  ),
});

export const schedulePage = z.object({
  schedules: z.array(schedule),
  total: z.number().describe('How many match, on all pages'),
  unchecked: z
    .number()
    .optional()
    .describe('With outcome, or a sort by runs: how many have yet to have their last run looked at'),
  invalid: z.array(z.object({ name: z.string(), fault: z.string() })).describe('Up to 100 that cannot be read'),
  next_cursor: cursor,
});
export const scheduleChanges = z.object({
  changed: z.array(z.string()).describe('Their names'),
  kept_paused: z.array(z.string()).describe('Those that were paused already, or that stay paused for another reason'),
  failures: z.array(z.object({ name: z.string(), error: z.string() })),
});
export const history = z.object({ runs: z.array(run).describe('Newest first') });
export const revisions = z.object({
  revisions: z
    .array(
      z.object({
        revision: z.number(),
        time,
        changed_by: z.string().optional(),
        created: z.boolean().describe('This write added the schedule'),
        changes: z
          .array(z.object({ field: z.string(), from: z.string().optional(), to: z.string().optional() }))
          .optional()
          .describe('By the names of ajc.yaml, with a payload as its size. Absent if the one before is not kept'),
        schedule,
      }),
    )
    .describe('Newest first'),
});
export const preview = z.object({
  schedule: z.string().describe('As it would be stored'),
  description: z.string(),
  timezone: z.string(),
  next_runs: z.array(time),
  warning: z.string().optional().describe('Set when it looks written for another scheduler'),
});
export const backfill = z.object({
  slots: z.number().describe('How many slots the range holds'),
  missing: z.number().describe('How many of them had no task'),
  task_ids: z.array(z.string()).describe('The tasks created'),
});

export const workflowList = z.object({ workflows: z.array(workflowSummary) });
export const workflowRunList = z.object({ runs: z.array(workflowRunSummary).describe('Newest first') });

export const queueList = z.object({ queues: z.array(queue) });
export const purge = z.object({ cancelled: z.number() });
export const workerList = z.object({ workers: z.array(daemon), schedulers: z.array(daemon) });

export const concern = z.object({
  kind: z.enum([
    'no_leader',
    'schedule_invalid',
    'schedule_auto_paused',
    'schedule_failing',
    'schedule_missed',
    'queue_faulty',
    'queue_without_worker',
  ]),
  message: z.string(),
  schedule: z.string().optional(),
  queue: z.string().optional(),
  task_id: z.string().optional(),
});

export const overview = workerList.extend({
  time,
  attention: z.array(concern).describe('Gravest first, and up to 20 of each kind'),
  attention_omitted: z.number(),
  leaders: z.array(z.object({ election: z.string(), name: z.string(), go: z.boolean() })),
  queues: z.array(queue),
  task_count: z.number(),
  schedules: z.object({
    total: z.number(),
    paused: z.number(),
    invalid: z.number(),
    checked: z.number().describe('How many have had their last run looked at; each request adds up to 250'),
  }),
  next_runs: z.array(z.object({ schedule: z.string(), time })).describe('The next run of up to 50, soonest first'),
  activity: z.object({
    step: nanoseconds,
    counted_since: time.describe('Buckets before this time are incomplete'),
    buckets: z.array(z.object({ time, completed: z.number(), failed: z.number() })).describe('Sixty, oldest first'),
  }),
});

/** The data of each server-sent event, by the event's name. */
export const events = z.object({
  broker: z.object({ connected: z.boolean() }),
  tasks: z.object({ changes: z.array(taskEvent), omitted: z.number() }),
  schedules: z.object({}),
  queues: z.object({}),
  leader: z.object({ name: z.string(), component: z.string() }),
  heartbeat: z.object({ time }),
});
