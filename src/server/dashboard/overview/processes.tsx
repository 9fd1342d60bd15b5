import type { VNode } from 'preact';
import type { Daemon, Overview } from '../../wire.js';
import { counted } from '../data/format.js';
import type { State } from '../data/states.js';
import { Badge } from '../parts/badge.js';
import { Card } from '../parts/card.js';
import { CommandLine } from '../parts/command-line.js';
import { Empty } from '../parts/empty.js';
import { Table } from '../parts/table.js';

interface Row {
  id: string;
  name: string;
  role: State;
  where?: string;
  work?: string;
}

function toRow({ id, name, role, leader, host, pid, version, schedules, queues, running, concurrency }: Daemon): Row {
  const process = { id, name, where: `${host}, pid ${pid}, version ${version}` };
  if (role === 'worker') {
    const work = `${running?.length ?? 0} of ${concurrency} busy · ${queues?.join(', ')}`;
    return { ...process, role: { label: 'worker', tone: 'busy' }, work };
  }
  if (!leader) return { ...process, role: { label: 'follower', tone: 'quiet' }, work: 'standing by' };
  return { ...process, role: { label: 'leader', tone: 'good' }, work: counted(schedules ?? 0, 'schedule') };
}

export function Processes({ overview: { leaders, schedulers, workers } }: { overview: Overview }): VNode {
  // A Go scheduler sends no heartbeat, and shows only by its lease.
  const goLeaders = leaders
    .filter(({ go }) => go)
    .map(
      ({ election, name }): Row => ({
        id: election,
        name,
        role: { label: 'leader', tone: 'warn' },
        work: 'a Go scheduler',
      }),
    );
  const leaderFirst = schedulers.toSorted((a, b) => Number(b.leader === true) - Number(a.leader === true));
  return (
    <Card title="Schedulers and workers">
      <Table
        rows={[...goLeaders, ...[...leaderFirst, ...workers].map(toRow)]}
        keyOf={({ id }) => id}
        empty={
          <Empty title="None is running">
            Start them with <CommandLine args="scheduler" /> and <CommandLine args="worker" />.
          </Empty>
        }
        columns={[
          { title: 'Name', kind: 'lead', cell: ({ name, where }) => <span title={where}>{name}</span> },
          { title: 'Role', cell: ({ role }) => <Badge {...role} /> },
          { title: 'Work', cell: ({ work }) => <span class="muted">{work}</span> },
        ]}
      />
    </Card>
  );
}
