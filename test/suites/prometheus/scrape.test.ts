import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { projectFile } from '../../support/checkout.js';
import { openClient, openRaw } from '../../support/client.js';
import { outputOf } from '../../support/process.js';
import { until } from '../../support/wait.js';
import { composeLocally } from './compose.js';

const rules: any[] = parse(projectFile('helm/ajc/files/alerts.yaml')).groups[0].rules;
const dashboard = JSON.parse(projectFile('helm/ajc/files/dashboard.json'));

/** Fills in the dashboard's variables as Grafana does. */
const filled = (query: string) =>
  query.replaceAll('$job', 'ajc').replaceAll('$namespace', '.*').replaceAll('$__rate_interval', '1m');

test('Prometheus scrapes the services of compose.yaml, and every alert and panel finds its series', async () => {
  await outputOf('prometheus', ['--version']);
  const compose = await composeLocally();
  const servers = ['nats-1', 'nats-2', 'nats-3'].map(compose.start);
  for (const name of ['worker', 'prometheus']) compose.start(name);
  const schedulers = ['scheduler-1', 'scheduler-2'].map(compose.start);
  const api = async (path: string) => {
    const answer: any = await (await fetch(`http://${compose.address('prometheus', 9090)}/api/v1/${path}`)).json();
    if (answer.status !== 'success') throw new Error(answer.error);
    return answer.data;
  };
  const values = async (query: string): Promise<number[]> =>
    (await api(`query?${new URLSearchParams({ query })}`)).result.map(({ value }: any) => Number(value[1]));
  const hasData = (query: string) => until(async () => (await values(query)).some(Number.isFinite), query, 90_000);
  const alerts = async () => [...new Set((await api('alerts')).alerts.map(({ labels }: any) => labels.alertname))];

  await hasData('sum(up{job="ajc"}) == 3');
  await hasData('sum(1 - choria_asyncjobs_task_scheduler_paused) == 1');
  await hasData('choria_asyncjobs_schedule_last_success_timestamp_seconds{schedule="heartbeat"}');
  await until(async () => !(await alerts()).includes('AjcNoLeader'), 'the leader to be seen');

  const url = `nats://${compose.address('nats-1', 4222)}`;
  const ajc = await openClient(url);
  await ajc.queues.add({ name: 'tiny', maxEntries: 1 });
  await ajc.queues.add({ name: 'unserved' });
  const schedule = '@every 1s';
  await ajc.schedules.add({ name: 'refused', schedule, type: 'a', queue: 'tiny' });
  await ajc.schedules.add({ name: 'skipped', schedule, type: 'a', queue: 'unserved', overlap: 'skip' });
  await ajc.schedules.add({ name: 'missed', schedule, type: 'a', deadline: '500ms' });
  await ajc.schedules.add({ name: 'failing', schedule, type: 'unhandled', maxTries: 1 });
  await (await openRaw(url)).put('$KV.CHORIA_AJ_CONFIGURATION.scheduled_tasks.junk', 'not JSON');
  // A running leader meets any deadline, so none runs until a slot is past it.
  for (const scheduler of schedulers) scheduler.signal('SIGSTOP');
  await sleep(2000);
  for (const scheduler of schedulers) scheduler.signal('SIGCONT');

  for (const name of ['RunsMissed', 'RunsNotQueued', 'ScheduleFailing', 'ScheduleInvalid', 'QueueWithoutWorkers']) {
    await until(async () => (await alerts()).includes(`Ajc${name}`), `Ajc${name}`, 90_000);
  }
  const [group] = (await api('rules')).groups;
  expect(group.rules.map(({ name, health }: any) => [name, health])).toEqual(rules.map(({ alert }) => [alert, 'ok']));
  expect(JSON.stringify(group.rules)).not.toMatch(/error expanding template|<no value>/);

  // An alert that has no cause to fire must still be looking at series that exist. compose.yaml has no relay, so
  // the PostgreSQL suite checks the series of that. A stall has a series only while it lasts.
  const selectors: string[] = rules.flatMap(({ expr }) => expr.match(/\w+\{.*?\}/g));
  for (const selector of selectors) if (!/_postgres_|_stalled_/.test(selector)) await hasData(selector);
  for (const { targets } of dashboard.panels) for (const { expr } of targets) await hasData(filled(expr));
  for (const { query } of dashboard.templating.list.filter(({ type }: any) => type === 'query')) {
    await hasData(filled(/^label_values\((.*), \w+\)$/.exec(query)![1]!));
  }

  for (const server of servers.slice(1)) server.signal('SIGKILL');
  await hasData(selectors.find((selector) => selector.includes('_stalled_'))!);
}, 300_000);
