import type { VNode } from 'preact';
import type { SchedulePage } from '../../wire.js';
import { canWrite } from '../data/api.js';
import { counted } from '../data/format.js';
import { route } from '../data/route.js';
import { useAnswer } from '../data/use-answer.js';
import { CommandLine } from '../parts/command-line.js';
import { Empty } from '../parts/empty.js';
import { Filter } from '../parts/filter.js';
import { Loaded } from '../parts/loaded.js';
import { Page } from '../parts/page.js';
import { Pager } from '../parts/pager.js';
import { Table } from '../parts/table.js';
import { Time } from '../parts/time.js';
import { DeleteButton } from './delete-button.js';
import { RunStrip } from './run-strip.js';
import { ScheduleBadge } from './schedule-badge.js';

export function SchedulesPage(): VNode {
  const { search, show, cursor } = route.value.query;
  const paused = show && String(show === 'paused');
  const answer = useAnswer<SchedulePage>('schedules', { search, paused, cursor, status: true, limit: 25 });
  const empty =
    search || show || cursor ? (
      <Empty title="No schedule matches">
        <a href="#/schedules">Show all schedules</a>
      </Empty>
    ) : (
      <Empty title="No schedules yet">
        Add one here, with <CommandLine args="cron add" />, or from a file with <CommandLine args="apply" />.
      </Empty>
    );
  return (
    <Page
      title="Schedules"
      actions={
        canWrite() && (
          <a class="button primary" href="#/new-schedule">
            New schedule
          </a>
        )
      }
    >
      <search class="filters">
        <Filter name="search" label="Search" type="search" placeholder="Name, type, queue, expression or tag" />
        <Filter name="show" label="Show" choices={['', 'not paused', 'paused']} placeholder="all" />
      </search>
      <Loaded answer={answer}>
        {({ schedules, total, invalid, next_cursor }) => (
          <>
            {invalid.length > 0 && (
              <details class="callout bad" open={invalid.length <= 3}>
                <summary>{counted(invalid.length, 'schedule')} cannot be read, and will not fire</summary>
                {invalid.map(({ name, fault }) => (
                  <p key={name} class="row spread">
                    <span>
                      <strong>{name}</strong>: {fault}
                    </span>
                    <DeleteButton name={name} />
                  </p>
                ))}
              </details>
            )}
            <div class="card">
              <Table
                rows={schedules}
                keyOf={({ name }) => name}
                empty={empty}
                columns={[
                  {
                    title: 'Name',
                    kind: 'lead',
                    cell: ({ name, task_type, workflow, queue }) => (
                      <>
                        <a href={`#/schedules/${name}`}>{name}</a>
                        <small>{workflow ? `workflow ${workflow}` : `${task_type} in ${queue}`}</small>
                      </>
                    ),
                  },
                  {
                    title: 'When',
                    kind: 'wide',
                    cell: ({ schedule, status }) => (
                      <>
                        {status?.description}
                        <small>
                          <code>{schedule}</code>
                        </small>
                      </>
                    ),
                  },
                  {
                    title: 'Next run',
                    cell: ({ status, note }) =>
                      status?.next_runs[0] ? (
                        <Time at={status.next_runs[0]} />
                      ) : (
                        <>
                          <ScheduleBadge status={status} />
                          <small>{note}</small>
                        </>
                      ),
                  },
                  { title: 'Recent runs', cell: ({ status }) => <RunStrip runs={status?.recent_runs ?? []} /> },
                ]}
              />
            </div>
            <Pager summary={counted(total, 'schedule')} next={next_cursor} />
          </>
        )}
      </Loaded>
    </Page>
  );
}
