import type { VNode } from 'preact';
import type { Queue, QueueList } from '../../wire.js';
import { canWrite } from '../data/api.js';
import { counted, durationText, roughly } from '../data/format.js';
import { useAnswer } from '../data/use-answer.js';
import { Loaded } from '../parts/loaded.js';
import { Page } from '../parts/page.js';
import { Table } from '../parts/table.js';
import { COUNT_COLUMNS, NoQueues } from './columns.js';
import { QueueActions } from './queue-actions.js';

function limits({ max_concurrent, max_runtime, max_entries, rate }: Queue): string {
  const all = [
    max_concurrent > 0 && `${max_concurrent} at once`,
    `${durationText(max_runtime)} a try`,
    max_entries > 0 && `holds ${counted(max_entries, 'task')}`,
    rate,
  ];
  return all.filter(Boolean).join(' · ');
}

export function QueuesPage(): VNode {
  return (
    <Page title="Queues">
      <Loaded answer={useAnswer<QueueList>('queues')}>
        {({ queues }) => (
          <div class="card">
            <Table
              rows={queues}
              keyOf={({ name }) => name}
              empty={<NoQueues />}
              columns={[
                ...COUNT_COLUMNS,
                {
                  title: 'Oldest ready',
                  kind: 'number',
                  cell: (queue) => durationText(queue.oldest_ready_age, roughly),
                },
                {
                  title: 'Limits',
                  kind: 'wide',
                  cell: (queue) => <span class="muted">{queue.fault ?? limits(queue)}</span>,
                },
                canWrite() && { title: 'Actions', kind: 'actions', cell: (queue) => <QueueActions queue={queue} /> },
              ]}
            />
          </div>
        )}
      </Loaded>
      <p class="muted">
        Ready tasks need only a free worker. Waiting tasks are held for a retry, a start time or another task.
      </p>
    </Page>
  );
}
