import { DEFAULT_QUEUE } from '../../model/names.js';

/** What a schedule, a workflow or a step says about where its tasks go. */
export interface Placement {
  queue?: string;
  follow_ups?: { queue?: string };
}

/**
 * The queues that a schedule's tasks and follow-ups enter. With a workflow they are those of the steps, since a run
 * enters none itself.
 */
export function queuesOf(schedule: Placement, workflow?: Placement & { steps: readonly Placement[] }): string[] {
  // A schedule stores DEFAULT even when nobody chose it.
  const usual = (schedule.queue === DEFAULT_QUEUE ? undefined : schedule.queue) ?? workflow?.queue ?? DEFAULT_QUEUE;
  const steps = workflow?.steps ?? [{}];
  const queues = steps.flatMap(({ queue = usual, follow_ups }) => [queue, follow_ups?.queue ?? queue]);
  if (schedule.follow_ups ?? workflow?.follow_ups) {
    queues.push(schedule.follow_ups?.queue ?? workflow?.follow_ups?.queue ?? usual);
  }
  return [...new Set(queues)];
}
