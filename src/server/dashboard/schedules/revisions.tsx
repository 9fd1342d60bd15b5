import type { VNode } from 'preact';
import type { Revisions } from '../../wire.js';
import { useAnswer } from '../data/use-answer.js';
import { Card } from '../parts/card.js';
import { Loaded } from '../parts/loaded.js';
import { Table } from '../parts/table.js';
import { Time } from '../parts/time.js';

export function RevisionList({ name }: { name: string }): VNode {
  return (
    <Loaded answer={useAnswer<Revisions>(`schedules/${encodeURIComponent(name)}/revisions`)}>
      {({ revisions }) => (
        <Card title="Changes">
          <Table
            rows={revisions}
            keyOf={({ revision }) => String(revision)}
            empty={undefined}
            columns={[
              { title: 'When', kind: 'lead', cell: ({ time }) => <Time at={time} /> },
              { title: 'By', cell: ({ changed_by }) => changed_by ?? <span class="muted">not recorded</span> },
              {
                title: 'What',
                kind: 'wide',
                cell: ({ created, changes }) =>
                  changes?.map(({ field, from = 'none', to = 'none' }) => (
                    <div key={field}>
                      {field}: <code>{from}</code> → <code>{to}</code>
                    </div>
                  )) ?? (created ? 'Added' : <span class="muted">The definition before this one is not kept</span>),
              },
            ]}
          />
        </Card>
      )}
    </Loaded>
  );
}
