import type { VNode } from 'preact';
import type { History, Run } from '../../wire.js';
import { counted, durationText, roughly, timeText } from '../data/format.js';
import { linkWith, route } from '../data/route.js';
import { runState } from '../data/states.js';
import { useAnswer } from '../data/use-answer.js';
import { Badge } from '../parts/badge.js';
import { Card } from '../parts/card.js';
import { Empty } from '../parts/empty.js';
import { Loaded } from '../parts/loaded.js';
import { Table } from '../parts/table.js';
import { Time } from '../parts/time.js';
import { Durations } from './durations.js';
import { runKey } from './run-strip.js';

/** A schedule's runs lie far apart among all the others, so each one that is read can cost the broker a read from disk. */
const FIRST_RUNS = 25;
const MOST_RUNS = 100;

function details({ manual, count, first_slot, reason, task }: Run): string {
  const missed = count && first_slot && `${counted(count, 'slot')} from ${timeText(first_slot, 'date')}`;
  return [manual, missed, reason, task?.last_err].filter(Boolean).join(' · ');
}

export function RunHistory({ name }: { name: string }): VNode {
  const limit = route.value.query.older ? MOST_RUNS : FIRST_RUNS;
  return (
    <Loaded answer={useAnswer<History>(`schedules/${encodeURIComponent(name)}/history`, { limit })}>
      {({ runs }) => (
        <>
          <Durations runs={runs} />
          <Card title="History" aside={<a href={`#/tasks?schedule=${encodeURIComponent(name)}`}>Its tasks</a>}>
            <Table
              rows={runs}
              keyOf={runKey}
              empty={<Empty title="No runs yet">Each run is listed here, also one that is skipped or missed.</Empty>}
              columns={[
                {
                  title: 'Slot',
                  kind: 'lead',
                  cell: ({ slot, task, task_id }) =>
                    task ? (
                      <a href={`#/${task.workflow ? 'workflow-runs' : 'tasks'}/${task_id}`}>
                        <Time at={slot} />
                      </a>
                    ) : (
                      <Time at={slot} />
                    ),
                },
                { title: 'Outcome', cell: (run) => <Badge {...runState(run)} /> },
                { title: 'Duration', kind: 'number', cell: ({ task }) => durationText(task?.duration, roughly) },
                { title: 'Late by', kind: 'number', cell: ({ lateness }) => durationText(lateness, roughly) },
                { title: 'Tries', kind: 'number', cell: ({ task }) => task?.tries },
                {
                  title: 'Details',
                  kind: 'wide',
                  cell: (run) => details(run) && <span class="clamp">{details(run)}</span>,
                },
              ]}
            />
            {limit === FIRST_RUNS && runs.length === FIRST_RUNS && (
              <nav class="row spread" aria-label="Older runs">
                <span class="muted">The last {FIRST_RUNS} runs</span>
                <a class="button" href={linkWith({ older: 'true' })}>
                  Show up to {MOST_RUNS}
                </a>
              </nav>
            )}
          </Card>
        </>
      )}
    </Loaded>
  );
}
