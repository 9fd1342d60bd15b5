import { expect, test } from 'vitest';
import { standingOf } from '../../src/model/standing.js';
import { cancelled, failed, pastDeadline } from '../../src/model/task-changes.js';
import { startApi } from '../server/support.js';
import { go, plantTask } from './go-wire.js';

const NOW = Date.parse('2030-01-02T08:00:00Z');
const base = { ...JSON.parse(go.task_by_state.retry.raw), tries: 1, max_tries: 1, deadline: '2030-01-01T00:00:00Z' };
const ENDS = {
  spent: failed(base, { error: 'no luck', delay: 1 }, 0, NOW),
  stopped: cancelled(base, 'not needed', NOW),
  late: pastDeadline(base, NOW)!,
  refused: failed(base, { error: 'no good', delay: undefined }, 0, NOW),
  waiting: base,
};

test('the three ends that are stored as expired each have their own words', () => {
  expect(Object.values(ENDS).map((task) => `${task.state}: ${standingOf(task)}`)).toEqual([
    'expired: failed',
    'expired: cancelled',
    'expired: past its deadline',
    'terminated: terminated',
    'retry: retry',
  ]);
  expect(standingOf(JSON.parse(go.task_by_state.expired.raw)), 'as a Go worker left it').toBe('past its deadline');
});

test('tasks are found by how they ended, by id and by time, and keep their stored state', async () => {
  const { ajc, raw, call } = await startApi();
  for (const [hour, [id, task]] of Object.entries(ENDS).entries()) {
    await plantTask(raw, { raw: JSON.stringify(task) }, { id, created: `2020-01-01T0${hour}:00:00Z` });
  }
  const listed = async (filter: object) => (await ajc.tasks.list(filter)).map(({ id, state }) => `${id} ${state}`);
  expect(await listed({ state: 'failed' })).toEqual(['refused terminated', 'late expired', 'spent expired']);
  expect(await listed({ state: ['cancelled', 'retry'] })).toEqual(['waiting retry', 'stopped expired']);
  expect(await listed({ id: 's', createdBefore: new Date('2020-01-01T01:00:00Z') })).toEqual(['spent expired']);

  const found = async (query: string) => (await call(`GET /v1/tasks?${query}`)).body.tasks.map(({ id }) => id);
  expect(await found('state=past_deadline')).toEqual(['late']);
  expect(await found('id=stopped')).toEqual(['stopped']);
  expect(await found('id=stopped&state=failed')).toEqual([]);
  expect(await found('id=s')).toEqual(['stopped', 'spent']);
  expect(await found('id=*.>')).toEqual([]);
  const inBerlin = 'created_since=2020-01-01T02:00&created_before=2020-01-01T04:00&timezone=Europe/Berlin';
  expect(await found(inBerlin)).toEqual(['late', 'stopped']);
  expect((await call('GET /v1/tasks?created_before=soon')).fault).toBe('400 invalid_argument created_before');
});
