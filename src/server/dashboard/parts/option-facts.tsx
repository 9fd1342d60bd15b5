import type { ComponentChildren } from 'preact';
import type { WorkflowSummary } from '../../wire.js';
import { durationText } from '../data/format.js';

type Options = Pick<
  WorkflowSummary,
  'timeout' | 'priority' | 'backoff' | 'tags' | 'on_success' | 'on_failure' | 'follow_up_queue'
>;

/** What a task, a schedule and a workflow may each say of tasks, for `Facts`. */
export function optionFacts(options: Options): Record<string, ComponentChildren> {
  const { follow_up_queue: queue } = options;
  const followUp = (type: string | undefined): ComponentChildren =>
    type && (
      <>
        <a href={`#/tasks?type=${type}`}>{type}</a>
        {queue && ` in ${queue}`}
      </>
    );
  return {
    Timeout: durationText(options.timeout),
    Priority: options.priority,
    Backoff: options.backoff,
    Tags: options.tags?.join(', '),
    'On success': followUp(options.on_success),
    'On failure': followUp(options.on_failure),
  };
}
