import type { VNode } from 'preact';
import { perform } from '../data/actions.js';
import { session } from '../data/api.js';
import { LOCAL_ZONE, viewZone } from '../data/format.js';
import { connection } from '../data/live.js';
import { namespace } from '../data/namespace.js';
import { route } from '../data/route.js';
import { signOut } from '../data/session.js';
import { Badge } from './badge.js';

const SECTIONS = {
  '': 'Overview',
  schedules: 'Schedules',
  calendars: 'Calendars',
  workflows: 'Workflows',
  tasks: 'Tasks',
  queues: 'Queues',
  alerts: 'Alerts',
};
const BELONGS_TO: Record<string, string> = {
  'new-schedule': 'schedules',
  'new-calendar': 'calendars',
  'workflow-runs': 'workflows',
};

export function Header(): VNode {
  const [first = ''] = route.value.path;
  const current = BELONGS_TO[first] ?? first;
  const leave = () => perform(() => signOut().then(() => ({ text: '' })));
  return (
    <header class="top">
      <a class="brand" href="#/">
        ajc
      </a>
      <nav aria-label="Sections">
        {Object.entries(SECTIONS).map(([path, name]) => (
          <a key={path} href={`#/${path}`} aria-current={path === current ? 'page' : undefined}>
            {name}
          </a>
        ))}
      </nav>
      <div class="row">
        {namespace.value && <Badge tone="quiet" label={`namespace ${namespace.value}`} />}
        {session.value?.read_only && <Badge tone="quiet" label="read-only" />}
        {connection.value === 'live' && <Badge tone="good" label="live" />}
        {LOCAL_ZONE !== 'UTC' && (
          <select
            aria-label="Show times in"
            value={viewZone.value}
            onChange={({ currentTarget }) => {
              viewZone.value = currentTarget.value;
            }}
          >
            <option value={LOCAL_ZONE}>Local time</option>
            <option value="UTC">UTC</option>
          </select>
        )}
        {session.value?.auth === 'token' && (
          <button type="button" onClick={leave}>
            Sign out
          </button>
        )}
      </div>
    </header>
  );
}
