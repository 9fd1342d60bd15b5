import { traceHeaders } from '../../lifecycle/tracing.js';
import type { TaskRecord } from '../../model/task.js';

/** What a command or a container is told of its task. */
export function taskVariables(record: TaskRecord): NodeJS.ProcessEnv {
  const { traceparent, tracestate } = traceHeaders(record);
  return {
    TRACEPARENT: traceparent,
    TRACESTATE: tracestate,
    AJC_TASK_ID: record.id,
    AJC_TASK_TYPE: record.type,
    AJC_TASK_TRY: String(record.tries),
    AJC_TASK_SCHEDULED_FOR: record.scheduled_for,
    AJC_TASK_PREVIOUS_SLOT: record.previous_slot,
    AJC_TASK_TIMEZONE: record.timezone,
    AJC_WORKFLOW: record.workflow,
    AJC_WORKFLOW_RUN: record.workflow_run,
    AJC_WORKFLOW_STEP: record.step,
  };
}
