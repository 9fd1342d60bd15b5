import type { VNode } from 'preact';
import type { Calendar, CalendarList } from '../../wire.js';
import { canWrite, send } from '../data/api.js';
import { counted } from '../data/format.js';
import { useAnswer } from '../data/use-answer.js';
import { ActionButton } from '../parts/action-button.js';
import { Empty } from '../parts/empty.js';
import { Loaded } from '../parts/loaded.js';
import { Page } from '../parts/page.js';
import { Table } from '../parts/table.js';

const MOST_LINKED = 5;

function datesText({ dates }: Calendar): string {
  return dates.length > 2 ? `${counted(dates.length, 'date')}, the last ${dates.at(-1)}` : dates.join(', ');
}

function Users({ names }: { names: string[] }): VNode {
  return (
    <span class="row">
      {names.slice(0, MOST_LINKED).map((name) => (
        <a key={name} href={`#/schedules/${encodeURIComponent(name)}`}>
          {name}
        </a>
      ))}
      {names.length === 0 && <span class="muted">no schedule</span>}
      {names.length > MOST_LINKED && `and ${names.length - MOST_LINKED} more`}
    </span>
  );
}

function DeleteButton({ name }: { name: string }): VNode {
  return (
    <ActionButton
      label="Delete"
      question={{ title: `Delete ${name}?`, consequence: 'No schedule uses it.', verb: 'Delete', destructive: true }}
      action={() => send('DELETE', `calendars/${name}`).then(() => ({ text: `Deleted ${name}` }))}
    />
  );
}

export function CalendarsPage(): VNode {
  const add = canWrite() && (
    <a class="button primary" href="#/new-calendar">
      New calendar
    </a>
  );
  return (
    <Page title="Calendars" actions={add}>
      <Loaded answer={useAnswer<CalendarList>('calendars')}>
        {({ calendars }) => (
          <div class="card">
            <Table
              rows={calendars}
              keyOf={({ name }) => name}
              empty={
                <Empty title="No calendars">A calendar lists holidays or other times that a schedule leaves out.</Empty>
              }
              columns={[
                { title: 'Name', kind: 'lead', cell: ({ name }) => <a href={`#/calendars/${name}`}>{name}</a> },
                { title: 'Dates', kind: 'wide', cell: datesText },
                { title: 'Windows', kind: 'wide', cell: ({ windows }) => windows.join('; ') },
                { title: 'Used by', cell: ({ used_by }) => <Users names={used_by} /> },
                canWrite() && {
                  title: 'Actions',
                  kind: 'actions',
                  cell: ({ name, used_by }) => used_by.length === 0 && <DeleteButton name={name} />,
                },
              ]}
            />
          </div>
        )}
      </Loaded>
    </Page>
  );
}
