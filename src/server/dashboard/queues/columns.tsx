import type { VNode } from 'preact';
import type { Queue } from '../../wire.js';
import { numberText } from '../data/format.js';
import { Badge } from '../parts/badge.js';
import { CommandLine } from '../parts/command-line.js';
import { Empty } from '../parts/empty.js';
import type { Column } from '../parts/table.js';

const COUNTS = { Ready: 'ready', Running: 'running', Waiting: 'waiting', Workers: 'workers' } as const;

export const COUNT_COLUMNS: Column<Queue>[] = [
  {
    title: 'Queue',
    kind: 'lead',
    cell: ({ name, paused, offline, fault }) => (
      <>
        <a href={`#/tasks?queue=${name}`}>{name}</a> {paused && <Badge tone="warn" label="paused" />}{' '}
        {fault && <Badge tone="bad" label={offline ? 'offline' : 'faulty'} />}
      </>
    ),
  },
  ...Object.entries(COUNTS).map(
    ([title, count]): Column<Queue> => ({
      title,
      kind: 'number',
      cell: (queue) =>
        queue.offline && (count === 'ready' || count === 'running') ? (
          <span class="muted">unknown</span>
        ) : (
          <span class={queue[count] === 0 ? 'muted' : undefined}>{numberText(queue[count])}</span>
        ),
    }),
  ),
];

export function NoQueues(): VNode {
  return (
    <Empty title="No queues yet">
      A worker creates its queues when it starts, or run <CommandLine args="queue add NAME" />.
    </Empty>
  );
}
