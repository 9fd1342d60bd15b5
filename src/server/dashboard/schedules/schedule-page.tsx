import type { VNode } from 'preact';
import { SCHEDULE_FIELDS } from '../../../model/fields/schedule.js';
import { DEFAULT_QUEUE } from '../../../model/names.js';
import { DEFAULT_MAX_TRIES } from '../../../model/task.js';
import type { Run, Schedule } from '../../wire.js';
import { durationText, numberText } from '../data/format.js';
import { describePayload } from '../data/payload.js';
import { useAnswer } from '../data/use-answer.js';
import { Card } from '../parts/card.js';
import { Facts } from '../parts/facts.js';
import { Loaded } from '../parts/loaded.js';
import { optionFacts } from '../parts/option-facts.js';
import { Page } from '../parts/page.js';
import { TextCard } from '../parts/text-card.js';
import { Time } from '../parts/time.js';
import { TaskLogs } from '../tasks/task-logs.js';
import { NextRuns } from './next-runs.js';
import { RevisionList } from './revisions.js';
import { RunHistory } from './run-history.js';
import { ScheduleActions } from './schedule-actions.js';
import { ScheduleBadge } from './schedule-badge.js';

/** For a schedule that has no timeout of its own. */
function timeoutFact({ queue }: Schedule, status: Schedule['status']): { Timeout?: string } {
  const limit = status?.time_limit;
  if (!limit || limit.from === 'schedule') return {};
  const origin = limit.from === 'queue' ? `the run time of queue ${queue}` : 'from its workflow';
  return { Timeout: `${durationText(limit.length)}, ${origin}` };
}

function LastLogs({ runs = [] }: { runs?: Run[] }): VNode | null {
  const { task_id, task } = runs.find((run) => run.task && run.task.tries > 0 && !run.task.workflow) ?? {};
  if (!task_id) return null;
  const link = <a href={`#/tasks/${task_id}`}>Open the task</a>;
  return <TaskLogs key={task_id} id={task_id} round={`${task?.state}`} title="Logs of the last run" ending={link} />;
}

export function SchedulePage({ name }: { name: string }): VNode {
  const answer = useAnswer<Schedule>(`schedules/${encodeURIComponent(name)}`, { status: true });
  return (
    <Page
      title={name}
      badge={<ScheduleBadge status={answer.data?.status} />}
      actions={answer.data && <ScheduleActions schedule={answer.data} />}
    >
      <Loaded answer={answer}>
        {({ status, ...schedule }) => (
          <>
            {schedule.note && (
              <p class="callout warn">
                <strong>Note:</strong> {schedule.note}
              </p>
            )}
            <div class="columns">
              <Card title="Definition">
                <Facts
                  facts={{
                    When: status?.description,
                    Expression: <code>{schedule.schedule}</code>,
                    'Task type': !schedule.workflow && schedule.task_type,
                    Workflow: schedule.workflow && <a href={`#/workflows/${schedule.workflow}`}>{schedule.workflow}</a>,
                    // A run takes these two from its workflow, unless the schedule has others than the defaults.
                    Queue: !(schedule.workflow && schedule.queue === DEFAULT_QUEUE) && (
                      <a href={`#/tasks?queue=${schedule.queue}`}>{schedule.queue}</a>
                    ),
                    Tries:
                      !(schedule.workflow && schedule.max_tries === DEFAULT_MAX_TRIES) &&
                      (schedule.max_tries || DEFAULT_MAX_TRIES),
                    ...optionFacts(schedule),
                    ...timeoutFact(schedule, status),
                    ...optionFacts(schedule, SCHEDULE_FIELDS),
                    'Applied from': schedule.owner,
                    Runs: status && numberText(status.run_count),
                    Changed: status && <Time at={status.updated_at} />,
                  }}
                />
              </Card>
              <div class="stack">
                <Card title="Next runs">
                  <NextRuns times={status?.next_runs ?? []} zone={status?.timezone} />
                </Card>
                <TextCard title="Payload" value={schedule.payload ? describePayload(schedule.payload) : undefined} />
              </div>
            </div>
            <LastLogs runs={status?.recent_runs} />
            <RunHistory name={name} />
            <RevisionList name={name} />
          </>
        )}
      </Loaded>
    </Page>
  );
}
