import { isUtf8 } from 'node:buffer';
import { stripVTControlCharacters } from 'node:util';
import type { z } from 'zod';
import { type Clock, formatInstant } from '../base/clock.js';
import { toNanoseconds } from '../base/duration.js';
import { isJson } from '../base/json-text.js';
import { maskJson, maskSecrets, maskText } from '../base/mask.js';
import { shorten } from '../base/text.js';
import type { Process } from '../client/info.js';
import type { Overview } from '../client/overview/overview.js';
import { toQueueRecord } from '../client/queues/read.js';
import type { RunWithTask } from '../client/schedules/read.js';
import type { Recent } from '../client/schedules/recent.js';
import type { Revision } from '../client/schedules/revisions.js';
import type { TimeLimit } from '../client/schedules/timeout.js';
import { scheduleFields } from '../client/schedules/written.js';
import { defaultFields, stepFields } from '../client/workflows/definition.js';
import type { WorkflowRun, WorkflowRunSummary } from '../client/workflows/view.js';
import { runJson, runSummaryJson, workflowJson } from '../client/workflows/wire.js';
import { describeRecord } from '../cron/describe.js';
import { dialectWarning } from '../cron/dialects/warning.js';
import { zoneOf } from '../cron/parse.js';
import type { Queue } from '../lifecycle/queue-status.js';
import { TASK_FIELDS } from '../model/fields/task.js';
import { wrapAsGo } from '../model/payload.js';
import { type ScheduleRecord, wrapsPayload } from '../model/schedule.js';
import { finishedAt, parentsOf, type TaskRecord } from '../model/task.js';
import type { WorkflowRecord } from '../model/workflow.js';
import type { TaskEventRecord } from '../store/events.js';
import * as records from './schemas/records.js';
import { newSchedule, toBody } from './schemas/requests.js';
import { newStep, newWorkflow } from './schemas/workflow-requests.js';
import type * as Wire from './wire.js';

/** Keeps one event of many failures well below what a listener may fall behind by. */
const EVENT_ERROR_LENGTH = 300;
const CONCERN_LENGTH = 400;

/** Only what the OpenAPI document describes leaves the server, whatever else a record holds. */
function described<Schema extends z.ZodObject>({ shape }: Schema, values: z.infer<Schema>): z.infer<Schema> {
  return Object.fromEntries(Object.keys(shape).map((name) => [name, values[name]])) as z.infer<Schema>;
}

/** Turns records into answers. With `secretKeys`, what users and handlers wrote is masked. */
export class Presenter {
  constructor(
    private readonly clock: Clock,
    private readonly secretKeys?: readonly string[],
  ) {}

  now(): string {
    return formatInstant(this.clock.now());
  }

  /** Of a workflow's run it leaves out the steps, which can be thousands. */
  task(stored: TaskRecord): Wire.Task {
    const { steps, optional_dependencies } = stored;
    const record = described(records.task, {
      ...TASK_FIELDS.toAnswer(stored),
      ...stored,
      dependencies: optional_dependencies ? parentsOf(stored) : stored.dependencies,
      ignore_failures: optional_dependencies,
      step_count: steps?.length,
    });
    if (!this.secretKeys) return record;
    const { last_err, result, dependency_results, progress, errors, output } = record;
    return {
      ...record,
      payload: this.payload(record.payload),
      last_err: this.masked(last_err),
      result: result && { ...result, payload: this.masked(result.payload) },
      dependency_results: this.masked(dependency_results),
      dependency_errors: this.masked(record.dependency_errors),
      progress: this.masked(progress),
      errors: errors?.map((entry) => ({ ...entry, error: this.masked(entry.error) })),
      try_records: record.try_records?.map((entry) => ({ ...entry, stack: this.masked(entry.stack) })),
      output: output && { ...output, text: this.masked(output.text) },
    };
  }

  taskEvent({ timestamp, task_id, state, tries, queue, task_type, last_error }: TaskEventRecord): Wire.TaskEvent {
    const error = last_error && shorten(this.masked(last_error), EVENT_ERROR_LENGTH);
    return { timestamp, task_id, state, tries, queue, task_type, last_error: error };
  }

  schedule(record: ScheduleRecord): Wire.Schedule {
    const masked = { payload: this.payload(record.payload), note: this.masked(record.note) };
    const warning = dialectWarning(record.schedule);
    return described(records.schedule, { ...TASK_FIELDS.toAnswer(record), ...record, warning, ...masked });
  }

  /** The body that would store the same schedule. Its payload is the one that its tasks get, unless that is masked. */
  scheduleInput(record: ScheduleRecord): Record<string, unknown> {
    const { name, queue, note, payload } = record;
    const fields = { name, ...scheduleFields(record), queue, note: this.masked(note) };
    // A Go scheduler's wrapping would hide a secret from the masking.
    return toBody(
      newSchedule,
      fields,
      wrapsPayload(record) && !this.secretKeys ? wrapAsGo(payload ?? null) : this.payload(payload),
    );
  }

  /** The body that would store the same workflow. */
  workflowInput(record: WorkflowRecord): Record<string, unknown> {
    const steps = record.steps.map((step) => toBody(newStep, stepFields(step), this.payload(step.payload ?? null)));
    return { ...toBody(newWorkflow, defaultFields(record), this.payload(record.payload ?? null)), steps };
  }

  scheduleWithStatus({ stored, state, next, total, runs }: Recent<Wire.Run>, limit?: TimeLimit): Wire.Schedule {
    const { record } = stored;
    const status: Wire.ScheduleStatus = {
      description: describeRecord(record),
      timezone: zoneOf(record.schedule) ?? 'UTC',
      state,
      next_runs: next.map(formatInstant),
      run_count: total,
      recent_runs: runs,
      updated_at: formatInstant(stored.time),
      time_limit: limit && { ...limit, length: toNanoseconds(limit.length) },
    };
    return { ...this.schedule(record), status };
  }

  revision({ record, revision, time, changedBy, created, changes }: Revision): Wire.Revisions['revisions'][number] {
    const schedule = this.schedule(record);
    return {
      revision,
      time: formatInstant(time),
      changed_by: changedBy,
      created,
      changes: this.masked(changes),
      schedule,
    };
  }

  run({ run, task }: RunWithTask): Wire.Run {
    const { slot, outcome, time, late, reason, calendar, count, first_slot, manual } = run;
    const finished = task && finishedAt(task);
    return {
      slot,
      outcome,
      time,
      lateness: late === undefined ? undefined : toNanoseconds(late),
      reason: this.masked(reason),
      calendar,
      count,
      first_slot,
      manual,
      task_id: run.task,
      task: task && {
        state: task.state,
        tries: task.tries,
        last_err: this.masked(task.last_err),
        cancelled: task.cancelled,
        workflow: task.workflow,
        finished,
        duration: finished && task.tried ? toNanoseconds(Date.parse(finished) - Date.parse(task.tried)) : undefined,
      },
    };
  }

  workflow(record: WorkflowRecord): Wire.Workflow {
    const { steps, ...workflow } = workflowJson(record);
    const withPayload = <T extends { payload?: string | null }>(json: T): T => ({
      ...json,
      payload: json.payload && this.payload(json.payload),
    });
    return { ...withPayload(workflow), steps: steps.map(withPayload) };
  }

  workflowRunSummary(summary: WorkflowRunSummary): Wire.WorkflowRunSummary {
    return { ...runSummaryJson(summary), error: this.masked(summary.error) };
  }

  workflowRun(run: WorkflowRun): Wire.WorkflowRun {
    const json = runJson(run);
    return {
      ...json,
      error: this.masked(json.error),
      payload: this.payload(json.payload),
      result: this.masked(json.result),
      steps: json.steps.map((step) => ({ ...step, error: this.masked(step.error) })),
    };
  }

  queue(queue: Queue): Wire.Queue {
    return { ...toQueueRecord(queue), time: this.now() } as Wire.Queue;
  }

  processes(processes: Process[]): Wire.WorkerList {
    const all = processes.map(({ startedAt, seenAt, ...rest }) => ({
      ...rest,
      started: formatInstant(startedAt.getTime()),
      seen: formatInstant(seenAt.getTime()),
    }));
    return {
      workers: all.filter(({ role }) => role === 'worker'),
      schedulers: all.filter(({ role }) => role === 'scheduler'),
    };
  }

  overview({ chart, ...overview }: Overview): Wire.Overview {
    const withInstant = <T extends { time: number }>(entry: T) => ({ ...entry, time: formatInstant(entry.time) });
    return {
      time: this.now(),
      attention: overview.concerns.map((concern) => ({
        ...concern,
        message: shorten(this.masked(concern.message), CONCERN_LENGTH),
      })),
      attention_omitted: overview.concernsOmitted,
      leaders: overview.leaders,
      ...this.processes(overview.processes),
      queues: overview.queues.map((queue) => this.queue(queue)),
      task_count: overview.taskCount,
      schedules: overview.schedules,
      next_runs: overview.nextRuns.map(withInstant),
      activity: {
        step: toNanoseconds(chart.step),
        counted_since: formatInstant(chart.countedSince),
        buckets: chart.buckets.map(withInstant),
      },
    };
  }

  /** Text loses its terminal colours, which can stand between a key and its secret and so hide the pair. */
  private masked<T>(value: T): T {
    if (!this.secretKeys) return value;
    return maskSecrets(typeof value === 'string' ? stripVTControlCharacters(value) : value, this.secretKeys) as T;
  }

  /** A payload without secrets keeps its bytes. */
  private payload(base64: string | null): string | null {
    if (!this.secretKeys || !base64) return base64;
    const bytes = Buffer.from(base64, 'base64');
    const encoding = isUtf8(bytes) ? 'utf8' : 'latin1';
    const text = bytes.toString(encoding);
    const masked = (isJson(text) ? maskJson : maskText)(text, this.secretKeys);
    return Buffer.from(masked, encoding).toString('base64');
  }
}
