import { DEFAULT_QUEUE } from '../../model/names.js';
import { type Placement, queuesOf } from '../../model/workflow.js';

/** The queues that a schedule's tasks and follow-ups enter; with a workflow, those of its runs. */
export function queuesOfSchedule(schedule: Placement, workflow?: Placement): string[] {
  // A schedule stores DEFAULT even when nobody chose it.
  const queue = (schedule.queue === DEFAULT_QUEUE ? undefined : schedule.queue) ?? workflow?.queue ?? DEFAULT_QUEUE;
  const follow_ups = (schedule.follow_ups ?? workflow?.follow_ups) && {
    queue: schedule.follow_ups?.queue ?? workflow?.follow_ups?.queue,
  };
  return [...queuesOf({ queue, follow_ups, steps: workflow?.steps })];
}
