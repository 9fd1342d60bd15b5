import { openStore } from '../../dist/client/open.js';
import { randomId } from '../../dist/model/id.js';
import { expectCount, inParallel, now } from '../harness/measure.js';
import { usage } from '../harness/steps.js';
import { QUEUE, TYPE } from '../systems/index.js';

/** As many as the dashboard asks for. */
const SCHEDULE_ROWS = 25;
const RUN_ROWS = 25;
const ROWS = 50;
const VIEWS = {
  overview: 'overview',
  schedules: 'list of schedules',
  search: 'search of schedules',
  schedule: 'one schedule with its history',
  tasks: 'list of tasks',
  filtered: 'list of tasks with a filter that matches none',
  task: 'one task',
  queues: 'queues',
};

export default {
  title: "the first view of each of the dashboard's pages, with 10,000 schedules and 1,000,000 runs and tasks",
  runs: 1,
  figures: {
    ...Object.fromEntries(Object.entries(VIEWS).map(([key, label]) => [key, [label, 'ms']])),
    older: ["another schedule's last 100 runs, which a link asks for", 'ms'],
    memory: ["the server's peak memory", 'MB'],
  },
  targets: [...Object.keys(VIEWS).map((figure) => ({ figure, under: 1000 })), { figure: 'memory', under: 300 }],
  notes: { ajc: "the time of a page's requests to a server that has just read the schedules; no browser draws them" },

  async run(trial) {
    const schedules = trial.scaled(10_000);
    const tasks = 100 * schedules;
    const filler = await trial.spawn('filler');
    await filler.call('scheduleVaried', schedules);
    const id = await filler.run(storeRuns, tasks);

    const server = await trial.spawn('server');
    const url = await server.run(serve, trial.url);
    const get = async (path) => {
      const response = await fetch(`${url}/v1/${path}${path.includes('?') ? '&' : '?'}mask=true`);
      if (!response.ok) throw new Error(`${path} was answered with ${await response.text()}`);
      return response.json();
    };
    expectCount('schedules', (await get('schedules?limit=1')).total, schedules);

    const figures = {};
    const view = async (key, ...paths) => {
      const start = now();
      const answers = await Promise.all(paths.map(get));
      figures[key] = now() - start;
      return answers.at(-1);
    };
    expectCount('tasks', (await view('overview', 'overview')).task_count, tasks);
    const rows = (await view('schedules', `schedules?status=true&limit=${SCHEDULE_ROWS}`)).schedules;
    expectCount(
      'recent runs',
      rows.flatMap(({ status }) => status.recent_runs).length,
      10 * Math.min(SCHEDULE_ROWS, schedules),
    );
    expectCount('matches', (await view('search', 'schedules?status=true&search=varied-0')).total, 1);
    const history = `schedules/varied-0/history?limit=${RUN_ROWS}`;
    expectCount('runs', (await view('schedule', 'schedules/varied-0?status=true', history)).runs.length, RUN_ROWS);
    expectCount('tasks listed', (await view('tasks', `tasks?limit=${ROWS}`)).count, ROWS);
    expectCount('tasks found', (await view('filtered', `tasks?state=expired&limit=${ROWS}`)).count, 0);
    expectCount('tries', (await view('task', `tasks/${id}`)).tries, 1);
    expectCount('queues', (await view('queues', 'queues')).queues.length, 1);
    const another = `schedules/varied-${Math.floor(schedules / 2)}/history?limit=100`;
    expectCount('older runs', (await view('older', another)).runs.length, 100);
    return { ...figures, memory: (await server.run(usage)).peakMemory };
  },
};

/** Gives the schedules completed runs in turn, and returns the id of the last task. */
export async function storeRuns(system, count) {
  const { schedules, tasks, runs } = await system.store();
  const records = (await schedules.list()).map(({ stored }) => stored.record);
  let id;
  const lastRuns = new Map();
  await inParallel(count, Math.min(256, records.length), async (n) => {
    const { name, created_at: of } = records[n % records.length];
    const created = new Date().toISOString();
    const outcome = { state: 'complete', tries: 1, tried: created, result: { payload: null, completed: created } };
    id = randomId(Date.now());
    const run = { slot: created, time: created, outcome: 'fired', task: id, of };
    // Each run expects the one before it, as the scheduler's do.
    const appended = Promise.resolve(lastRuns.get(name) ?? 0).then((last) => runs.append(name, run, last));
    lastRuns.set(name, appended);
    await Promise.all([
      tasks.create({ id, type: TYPE, queue: QUEUE, payload: null, max_tries: 10, created, schedule: name, ...outcome }),
      appended,
    ]);
  });
  return id;
}

export async function serve(_system, servers) {
  const { startServer } = await import('../../dist/server/listen.js');
  const server = await startServer({ address: { host: '127.0.0.1', port: 0 } });
  server.attach(await openStore({ servers }));
  return server.url;
}
