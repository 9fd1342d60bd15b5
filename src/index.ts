import './base/bundled-require.js';

export type { Alerter, AlerterOptions } from './alerts/alerter.js';
export type { Clock } from './base/clock.js';
export type { Duration } from './base/duration.js';
export { AjcError, type ErrorCode } from './base/errors.js';
export type { Logger } from './base/logger.js';
export type { Size } from './base/size.js';
export type { Alert, Alerts } from './client/alerts/api.js';
export type { AlertQuery, DestinationStatus } from './client/alerts/read.js';
export type { AlertTest } from './client/alerts/test.js';
export type { Calendar, Calendars } from './client/calendars/api.js';
export { type Client, type ClientOptions, connect } from './client/client.js';
export { type AsJson, defineTask, type TaskDefinition, type TaskDefinitionOptions } from './client/define-task.js';
export type { Diagnosis, DoctorOptions } from './client/doctor/doctor.js';
export type { Finding } from './client/doctor/finding.js';
export type { Info, Process, StreamInfo } from './client/info.js';
export type { ApplyOptions } from './client/project/apply.js';
export type { Applied, Change } from './client/project/apply-plan.js';
export { loadAlerts } from './client/project/file-alerts.js';
export { type FileOptions, loadHandlers } from './client/project/file-handlers.js';
export type { Queues } from './client/queues/api.js';
export type { Backfill, BackfillOptions, ScheduleListOptions, Schedules } from './client/schedules/api.js';
export type { SchedulesOutcome } from './client/schedules/each.js';
export type { PauseOptions, ScheduleSelection } from './client/schedules/pause.js';
export { nextRuns, type PreviewOptions } from './client/schedules/preview.js';
export type { Rewind } from './client/schedules/rewind.js';
export type { TimeLimit } from './client/schedules/timeout.js';
export type { Run, Schedule, ScheduleDefinition, ScheduleVersion } from './client/schedules/view.js';
export type { EnqueuedTask, EnqueueManyOptions, TaskEvent, Tasks } from './client/tasks/api.js';
export type { BulkOutcome } from './client/tasks/bulk.js';
export type { LogLine, LogOptions } from './client/tasks/logs.js';
export type { RetryOutcome } from './client/tasks/retry.js';
export type { WorkflowStep } from './client/tasks/steps.js';
export type {
  QueueChanges,
  QueueInput,
  ScheduleChanges,
  ScheduleFilter,
  ScheduleInput,
  StorageOptions,
  TaskFilter,
  TaskInput,
  TaskSpec,
  Time,
} from './client/types.js';
export type { StartedWorkflowRun, Workflows } from './client/workflows/api.js';
export { parallel, type Steps, sequence, withChildren } from './client/workflows/compose.js';
export type { GraphFormat } from './client/workflows/graph.js';
export type { StepInput, WorkflowInput, WorkflowRunFilter, WorkflowRunInput } from './client/workflows/types.js';
export type { WorkflowRun, WorkflowRunSummary } from './client/workflows/view.js';
export type { ConnectionOptions } from './config/connection.js';
export { type DescribeOptions, describeSchedule } from './cron/describe.js';
export type { CandidateOptions, Election } from './election/election.js';
export type { Queue } from './lifecycle/queue-status.js';
export type { AlertKind } from './model/alert.js';
export type { AlertDestination, AlertMatch } from './model/alert-input.js';
export type { CalendarChanges, CalendarInput } from './model/calendar-input.js';
export type { OnExcept } from './model/fields/schedule.js';
export type { Outcome } from './model/follow-up.js';
export { type Handler, type HandlerContext, PostponeTask, RetryTask, TerminateTask } from './model/handler.js';
export type { Arrangement, LastOutcome, ScheduleOrder } from './model/last-outcome.js';
export type { RunOutcome } from './model/run.js';
export type { Catchup, Overlap } from './model/schedule.js';
export type { StateFilter } from './model/standing.js';
export type { PlacementOptions } from './model/storage.js';
export type { Priority, TaskState } from './model/task.js';
export type { Task, TaskTry, TaskWorkflow } from './model/task-view.js';
export type { WorkflowRunState } from './model/workflow.js';
export { createLogger, type LoggerOptions } from './monitor/logger.js';
export { enqueueInTransaction, type PostgresClient, type TransactionTaskInput } from './postgres/enqueue.js';
export type { Scheduler, SchedulerOptions } from './scheduler/scheduler.js';
export { type CommandOptions, commandHandler } from './worker/handlers/command.js';
export { type HttpOptions, httpHandler } from './worker/handlers/http.js';
export { type JobOptions, jobHandler } from './worker/handlers/job/handler.js';
export type { JobTemplate } from './worker/handlers/job/template.js';
export { requestReplyHandler } from './worker/handlers/request-reply.js';
export { typedHandler } from './worker/handlers/typed.js';
export type { WorkerHooks } from './worker/hooks.js';
export type { WorkerOptions } from './worker/options.js';
export type { Handlers, Middleware } from './worker/router.js';
export type { Worker } from './worker/worker.js';
