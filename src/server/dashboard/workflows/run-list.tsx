import type { VNode } from 'preact';
import type { WorkflowRunList } from '../../wire.js';
import { elapsedText, numberText } from '../data/format.js';
import { workflowRunState } from '../data/states.js';
import { useAnswer } from '../data/use-answer.js';
import { Badge } from '../parts/badge.js';
import { Card } from '../parts/card.js';
import { CommandLine } from '../parts/command-line.js';
import { Empty } from '../parts/empty.js';
import { Loaded } from '../parts/loaded.js';
import { Table } from '../parts/table.js';
import { Time } from '../parts/time.js';

/** Of one workflow, or of all. */
export function RunList({ workflow }: { workflow?: string }): VNode {
  return (
    <Loaded answer={useAnswer<WorkflowRunList>('workflow-runs', { workflow, limit: 25 })}>
      {({ runs }) => (
        <Card title="Latest runs">
          <Table
            rows={runs}
            keyOf={({ id }) => id}
            empty={
              <Empty title="No runs yet">
                Start one here, from a schedule, or with <CommandLine args={`workflow run ${workflow ?? 'NAME'}`} />.
              </Empty>
            }
            columns={[
              {
                title: 'Run',
                kind: 'lead',
                cell: ({ id, workflow }) => (
                  <>
                    <a href={`#/workflow-runs/${id}`}>{workflow}</a>
                    <small>
                      <code>{id}</code>
                    </small>
                  </>
                ),
              },
              { title: 'State', cell: (run) => <Badge {...workflowRunState(run)} /> },
              { title: 'Steps', kind: 'number', cell: ({ step_count }) => numberText(step_count) },
              { title: 'Duration', kind: 'number', cell: (run) => elapsedText(run) },
              { title: 'Created', cell: ({ created }) => <Time at={created} /> },
              { title: 'Error', kind: 'wide', cell: ({ error }) => error && <span class="clamp">{error}</span> },
            ]}
          />
        </Card>
      )}
    </Loaded>
  );
}
