import type { VNode } from 'preact';
import type { AlertList, AlertTests } from '../../wire.js';
import type { ActionReport } from '../data/actions.js';
import { canWrite, send } from '../data/api.js';
import type { State, Tone } from '../data/states.js';
import { useAnswer } from '../data/use-answer.js';
import { ActionButton } from '../parts/action-button.js';
import { Badge } from '../parts/badge.js';
import { Card } from '../parts/card.js';
import { Empty } from '../parts/empty.js';
import { Loaded } from '../parts/loaded.js';
import { Page } from '../parts/page.js';
import { Table } from '../parts/table.js';
import { Time } from '../parts/time.js';

type Alert = AlertList['alerts'][number];
type Destination = AlertList['destinations'][number];

const TONES: Record<Alert['kind'], Tone> = {
  failed: 'bad',
  missed: 'bad',
  paused: 'bad',
  'no-scheduler': 'bad',
  late: 'warn',
  overlong: 'warn',
  recovered: 'good',
  succeeded: 'good',
  test: 'quiet',
};

async function test(destination: string): Promise<ActionReport> {
  const { results } = await send<AlertTests>('POST', 'alerts/test', { destination });
  const failure = results.find(({ delivered }) => !delivered);
  return failure
    ? { text: `The test did not reach ${destination}: ${failure.error}`, failed: true }
    : { text: `The test reached ${destination}` };
}

function stateOf({ delivered_by, error }: Destination): State {
  if (!delivered_by) return { tone: 'warn', label: 'no process' };
  return error ? { tone: 'bad', label: 'failing' } : { tone: 'good', label: 'ready' };
}

function Details({ alert: { summary, error, output, task, schedule } }: { alert: Alert }): VNode {
  const href = task ? `#/tasks/${task}` : schedule && `#/schedules/${encodeURIComponent(schedule)}`;
  return (
    <div>
      {href ? <a href={href}>{summary}</a> : summary}
      {error && <div class="muted">{error}</div>}
      {output && (
        <details>
          <summary>Last lines</summary>
          <pre>{output}</pre>
        </details>
      )}
    </div>
  );
}

export function AlertsPage(): VNode {
  return (
    <Page title="Alerts">
      <Loaded answer={useAnswer<AlertList>('alerts', { limit: 100 })}>
        {({ alerts, destinations }) => (
          <>
            <Card title="Destinations">
              <Table
                rows={destinations}
                keyOf={({ owner, name }) => `${owner} ${name}`}
                empty={
                  <Empty title="Nobody is told when a job fails">
                    Add <code>alerts:</code> to the file of <code>ajc run</code>, a scheduler or a worker.
                  </Empty>
                }
                columns={[
                  { title: 'Name', kind: 'lead', cell: ({ name, owner }) => (owner ? `${name} (${owner})` : name) },
                  { title: 'Type', cell: ({ type }) => type },
                  { title: 'State', cell: (each) => <Badge {...stateOf(each)} /> },
                  { title: 'Waiting', kind: 'number', cell: ({ pending }) => pending },
                  {
                    title: 'Last told',
                    cell: ({ last_sent, type }) => type !== 'heartbeat' && last_sent && <Time at={last_sent} />,
                  },
                  {
                    title: 'Note',
                    kind: 'wide',
                    cell: (each) => (
                      <span class="muted">{each.error ?? (each.delivered_by && `served by ${each.delivered_by}`)}</span>
                    ),
                  },
                  canWrite() && {
                    title: 'Actions',
                    kind: 'actions',
                    cell: ({ name, delivered_by }) =>
                      delivered_by && <ActionButton label="Send a test" action={() => test(name)} />,
                  },
                ]}
              />
            </Card>
            <Card title="Recent alerts">
              <Table
                rows={alerts}
                keyOf={({ id }) => id}
                empty={<Empty title="No alerts in the last 30 days" />}
                columns={[
                  { title: 'Kind', cell: ({ kind }) => <Badge tone={TONES[kind]} label={kind} /> },
                  { title: 'What happened', kind: 'wide', cell: (alert) => <Details alert={alert} /> },
                  { title: 'Host', cell: ({ host }) => host },
                  { title: 'Time', cell: ({ time }) => <Time at={time} /> },
                ]}
              />
            </Card>
          </>
        )}
      </Loaded>
    </Page>
  );
}
