import type { VNode } from 'preact';
import { STATE_GROUPS } from '../../../model/standing.js';
import { TASK_STATES } from '../../../model/task.js';
import { withQuery } from '../data/api.js';
import { viewZone } from '../data/format.js';
import { route } from '../data/route.js';
import { Filter } from '../parts/filter.js';
import { Page } from '../parts/page.js';
import { TaskList } from './task-list.js';

export function TasksPage(): VNode {
  const { id, since, before, state, queue, type, schedule, tag, cursor } = route.value.query;
  const times = { created_since: since, created_before: before, timezone: (since || before) && viewZone.value };
  const query = { id: id?.trim(), ...times, state, queue, type, schedule, tag, cursor };
  return (
    <Page title="Tasks">
      <search class="filters">
        <Filter name="id" label="Task id" placeholder="whole, or its start" />
        <Filter name="state" label="State" choices={['', ...STATE_GROUPS, ...TASK_STATES]} />
        <Filter name="queue" label="Queue" />
        <Filter name="type" label="Type" />
        <Filter name="schedule" label="Schedule" />
        <Filter name="tag" label="Tag" />
        <Filter name="since" label="Created since" placeholder="2h ago" />
        <Filter name="before" label="Created before" placeholder="2027-01-05 09:00" />
      </search>
      <TaskList query={query} view={withQuery('', query)} />
    </Page>
  );
}
