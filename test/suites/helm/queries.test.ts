import { expect, test } from 'vitest';
import { outputOf } from '../../support/process.js';
import { tempDirectory } from '../../support/temp.js';
import { render } from './chart.js';

/** Has promtool evaluate rules over steady series for ten minutes, and compare what a query then gives. */
async function evaluate(
  groups: object[],
  series: Record<string, number>,
  expr: string,
  samples: Record<string, number>,
) {
  const input_series = Object.entries(series).map(([name, value]) => ({
    series: `choria_asyncjobs_${name}`,
    values: `${value}x10`,
  }));
  const exp_samples = Object.entries(samples).map(([labels, value]) => ({ labels, value }));
  const tests = [{ interval: '1m', input_series, promql_expr_test: [{ expr, eval_time: '10m', exp_samples }] }];
  const cwd = tempDirectory({
    'rules.json': JSON.stringify({ groups }),
    'test.json': JSON.stringify({ rule_files: ['rules.json'], tests }),
  });
  expect(await outputOf('promtool', ['test', 'rules', 'test.json'], { cwd })).toContain('SUCCESS');
}

async function expectAlerts(series: Record<string, number>, alerts: string[]) {
  const prometheus = { podMonitor: { enabled: true }, rules: { enabled: true } };
  const groups = [];
  for (const name of ['one', 'two']) {
    const { get } = await render(['minimal.yaml', { prometheus }], name);
    groups.push({ ...get('PrometheusRule', `${name}-ajc-alerts`).spec.groups[0], name });
  }
  const firing = 'sum by (alertname, job, namespace, schedule) (ALERTS{alertstate="firing"})';
  await evaluate(groups, series, firing, Object.fromEntries(alerts.map((labels) => [`{${labels}}`, 1])));
}

const ONE = 'job="jobs/one-ajc", namespace="jobs"';
const TWO = 'job="jobs/two-ajc", namespace="jobs"';

const failing = (release: string, schedule: string, owner?: string) => ({
  [`schedule_consecutive_failures{${release}, schedule="${schedule}"}`]: 1,
  ...(owner && { [`schedule_owner_info{${release}, schedule="${schedule}", owner="${owner}"}`]: 1 }),
});
const scheduler = (release: string, follows: number) => ({
  [`task_scheduler_paused{${release}}`]: follows,
  [`task_scheduler_other_leader{${release}}`]: follows,
});

test('two releases with one leader each get the alerts of their own schedules, and the leader gets the rest', () =>
  expectAlerts(
    {
      ...scheduler(ONE, 0),
      ...scheduler(TWO, 1),
      ...failing(ONE, 'a', 'jobs/one-ajc'),
      ...failing(ONE, 'b', 'jobs/two-ajc'),
      ...failing(ONE, 'by-file', 'shop'),
      ...failing(ONE, 'by-hand'),
    },
    [`${ONE}, schedule="a"`, `${TWO}, schedule="b"`, `${ONE}, schedule="by-file"`, `${ONE}, schedule="by-hand"`].map(
      (labels) => `alertname="AjcScheduleFailing", ${labels}`,
    ),
  ));

test('two releases with a leader each keep schedules of one name apart', () =>
  expectAlerts({ ...scheduler(ONE, 0), ...scheduler(TWO, 0), ...failing(TWO, 'a', 'jobs/two-ajc') }, [
    `alertname="AjcScheduleFailing", ${TWO}, schedule="a"`,
  ]));

test('a release whose pods are all gone has an alert with its namespace', () =>
  expectAlerts(scheduler(ONE, 0), [`alertname="AjcNoLeader", ${TWO}`]));

test("KEDA's query counts each of the pool's tasks once, and none that wait in a paused queue", async () => {
  const [trigger] = (await render(['additions.yaml'])).get('ScaledObject', 'prod-ajc-worker-jobs').spec.triggers;
  const queues = { CRON: [7, 2, 0], reports: [100, 1, 1], others: [50, 5, 0] };
  const series = Object.entries(queues).flatMap(([queue, values]) =>
    ['a', 'b'].flatMap((pod) =>
      ['ready_tasks', 'running_tasks', 'paused'].map((name, index) => [
        `queue_${name}{job="jobs/prod-ajc", instance="${pod}", queue="${queue}"}`,
        values[index],
      ]),
    ),
  );
  await evaluate([], Object.fromEntries(series), trigger.metadata.query, { '{}': 10 });
});
