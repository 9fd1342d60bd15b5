import type { VNode } from 'preact';
import type { WorkflowList } from '../../wire.js';
import { canWrite } from '../data/api.js';
import { numberText } from '../data/format.js';
import { useAnswer } from '../data/use-answer.js';
import { CommandLine } from '../parts/command-line.js';
import { Empty } from '../parts/empty.js';
import { Loaded } from '../parts/loaded.js';
import { Page } from '../parts/page.js';
import { Table } from '../parts/table.js';
import { RunButton } from './run-button.js';
import { RunList } from './run-list.js';

export function WorkflowsPage(): VNode {
  return (
    <Page title="Workflows">
      <Loaded answer={useAnswer<WorkflowList>('workflows')}>
        {({ workflows }) => (
          <>
            <div class="card">
              <Table
                rows={workflows}
                keyOf={({ name }) => name}
                empty={
                  <Empty title="No workflows yet">
                    Declare one in ajc.yaml, and run <CommandLine args="apply" />.
                  </Empty>
                }
                columns={[
                  { title: 'Name', kind: 'lead', cell: ({ name }) => <a href={`#/workflows/${name}`}>{name}</a> },
                  { title: 'Steps', kind: 'number', cell: ({ step_count }) => numberText(step_count) },
                  { title: 'Queue', cell: ({ queue }) => queue },
                  { title: 'Applied from', cell: ({ owner }) => owner },
                  canWrite() && {
                    title: 'Actions',
                    head: <span class="unseen">Actions</span>,
                    kind: 'actions',
                    cell: ({ name }) => <RunButton name={name} />,
                  },
                ]}
              />
            </div>
            <RunList />
          </>
        )}
      </Loaded>
    </Page>
  );
}
