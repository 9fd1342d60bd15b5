import type { VNode } from 'preact';
import { LAST_OUTCOMES, type ScheduleOrder } from '../../../model/last-outcome.js';
import type { Schedule, SchedulePage } from '../../wire.js';
import { canWrite, withQuery } from '../data/api.js';
import { counted, timeText } from '../data/format.js';
import { linkWith, route } from '../data/route.js';
import { useAnswer } from '../data/use-answer.js';
import { CommandLine } from '../parts/command-line.js';
import { Empty } from '../parts/empty.js';
import { Filter } from '../parts/filter.js';
import { Loaded } from '../parts/loaded.js';
import { Page } from '../parts/page.js';
import { Pager } from '../parts/pager.js';
import { SelectionBar, useSelection } from '../parts/selection.js';
import { Table } from '../parts/table.js';
import { Time } from '../parts/time.js';
import { BulkActions, PauseAll } from './bulk-actions.js';
import { DeleteButton } from './delete-button.js';
import { RunStrip } from './run-strip.js';
import { ScheduleBadge } from './schedule-badge.js';

const ORDERS: Record<string, ScheduleOrder> = { name: 'name', 'next run': 'next', 'last run': 'last' };

export function SchedulesPage(): VNode {
  const { search, show, outcome, tag, queue, sort, cursor } = route.value.query;
  const query = {
    search,
    paused: show && String(show === 'paused'),
    outcome,
    tag,
    queue,
    sort: ORDERS[sort ?? ''] ?? 'failing',
    cursor,
  };
  // The list stands still while any is selected, so that no row moves under the hand.
  const selection = useSelection(withQuery('', query));
  const held = selection.keys.length > 0;
  const answer = useAnswer<SchedulePage>('schedules', { ...query, status: true, limit: 25 }, { held });
  // "All" goes by tag and queue alone, so under any other filter it would reach beyond what is shown.
  const narrowed = Boolean(search || show || outcome);
  const empty =
    narrowed || tag || queue || cursor ? (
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
          <>
            {!narrowed && Boolean(answer.data?.total) && <PauseAll tag={tag} queue={queue} />}
            <a class="button primary" href="#/new-schedule">
              New schedule
            </a>
          </>
        )
      }
    >
      <search class="filters">
        <Filter name="search" label="Search" type="search" placeholder="Name, type, queue, expression or tag" />
        <Filter name="show" label="Show" choices={['', 'not paused', 'paused']} placeholder="all" />
        <Filter name="outcome" label="Last outcome" choices={['', ...LAST_OUTCOMES]} />
        <Filter name="tag" label="Tag" />
        <Filter name="queue" label="Queue" />
        <Filter name="sort" label="Sort by" choices={['', ...Object.keys(ORDERS)]} placeholder="failing first" />
      </search>
      <Loaded answer={answer}>
        {({ schedules, total, unchecked = 0, invalid, next_cursor }) => (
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
            {unchecked > 0 && (
              <p class="callout warn">
                The last runs of {counted(unchecked, 'schedule')} are still to be read, so this list may change.
              </p>
            )}
            <SelectionBar selection={selection} all={schedules.map(({ name }) => name)}>
              <BulkActions
                schedules={schedules.filter(({ name }) => selection.keys.includes(name))}
                onDone={() => selection.set([])}
              />
            </SelectionBar>
            <div class="card">
              <Table
                rows={schedules}
                keyOf={({ name }) => name}
                empty={empty}
                columns={[
                  selection.column<Schedule>(({ name }) => name),
                  {
                    title: 'Name',
                    kind: 'lead',
                    cell: ({ name, task_type, workflow, queue, tags = [] }) => (
                      <>
                        <a href={`#/schedules/${encodeURIComponent(name)}`}>{name}</a>
                        <small>
                          {workflow ? `workflow ${workflow}` : `${task_type} in ${queue}`}
                          {tags.map((tag) => (
                            <a key={tag} class="tag" href={linkWith({ tag, cursor: undefined })}>
                              {tag}
                            </a>
                          ))}
                        </small>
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
                    cell: ({ status, note, paused_until }) =>
                      status?.next_runs[0] && status.state !== 'paused' ? (
                        <Time at={status.next_runs[0]} />
                      ) : (
                        <>
                          <ScheduleBadge status={status} />
                          {paused_until && <small>until {timeText(paused_until, 'date')}</small>}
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
