/** The API's answers as types, for the dashboard too: this file imports nothing at run time. Routes: docs/http-api.md. */
import type { z } from 'zod';
import type * as answers from './schemas/answers.js';
import type { logPage } from './schemas/logs.js';
import type * as records from './schemas/records.js';

export type Task = z.infer<typeof records.task>;
export type TaskEvent = z.infer<typeof records.taskEvent>;
export type Schedule = z.infer<typeof records.schedule>;
export type ScheduleStatus = z.infer<typeof records.scheduleStatus>;
export type Run = z.infer<typeof records.run>;
export type Workflow = z.infer<typeof records.workflow>;
export type WorkflowSummary = z.infer<typeof records.workflowSummary>;
export type WorkflowRun = z.infer<typeof records.workflowRun>;
export type WorkflowRunSummary = z.infer<typeof records.workflowRunSummary>;
export type WorkflowRunStep = z.infer<typeof records.workflowRunStep>;
export type Queue = z.infer<typeof records.queue>;
export type Daemon = z.infer<typeof records.daemon>;

export type Failure = z.infer<typeof answers.failure>;
export type Session = z.infer<typeof answers.session>;
export type Info = z.infer<typeof answers.info>;
export type Overview = z.infer<typeof answers.overview>;
export type Concern = z.infer<typeof answers.concern>;
export type TaskPage = z.infer<typeof answers.taskPage>;
export type LogPage = z.infer<typeof logPage>;
export type BulkResults = z.infer<typeof answers.bulkResults>;
export type SchedulePage = z.infer<typeof answers.schedulePage>;
export type ScheduleChanges = z.infer<typeof answers.scheduleChanges>;
export type History = z.infer<typeof answers.history>;
export type Revisions = z.infer<typeof answers.revisions>;
export type Preview = z.infer<typeof answers.preview>;
export type Backfill = z.infer<typeof answers.backfill>;
export type WorkflowList = z.infer<typeof answers.workflowList>;
export type WorkflowRunList = z.infer<typeof answers.workflowRunList>;
export type QueueList = z.infer<typeof answers.queueList>;
export type Purge = z.infer<typeof answers.purge>;
export type WorkerList = z.infer<typeof answers.workerList>;
export type Events = z.infer<typeof answers.events>;
