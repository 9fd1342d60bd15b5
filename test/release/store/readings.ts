import { parse } from 'yaml';
import { TestClock } from '../../support/clock.js';
import { startNats } from '../../support/nats.js';
import type { Build } from '../build.js';
import { compareEntries } from '../surfaces/differences.js';
import { restoreStore } from './dump.js';
import { type RecordedStore, SUBMISSION } from './populate.js';

/** Answers as JSON, by the question that was asked. */
export type Readings = Record<string, any>;

/** Restores a store, and asks a build about it through the library, the CLI and HTTP. */
export async function readStore(build: Build, { time, streams }: RecordedStore): Promise<Readings> {
  const { url } = await startNats();
  await restoreStore(url, streams);
  const connection = { servers: url, clock: new TestClock(time) };
  const [ajc, request] = await Promise.all([build.connect(connection), build.serve(connection)]);

  const records: any[] = streams.CHORIA_AJ_TASKS!.messages.map(({ data }) => data);
  const idOf = (type: string): string => records.find((record) => record.type === type).id;
  const tasks = ['everything', 'command', 'signed'].map(idOf);
  const runs = ['etl', 'failed', 'cancelled', 'running'].map((name) => idOf(`workflow:${name}`));
  const histories = ['skips', 'misses', 'refused', 'retimed'];

  const library: Record<string, () => Promise<unknown>> = {
    'tasks.list': () => ajc.tasks.list(),
    'schedules.list': () => ajc.schedules.list(),
    'schedules.get everything': () => ajc.schedules.get('everything'),
    'schedules.revisions retimed': () => ajc.schedules.revisions('retimed'),
    'queues.list': () => ajc.queues.list(),
    'workflows.list': () => ajc.workflows.list(),
    'workflows.listRuns': () => ajc.workflows.listRuns(),
    processes: () => ajc.processes(),
    info: () => ajc.info().then(({ retention, queues, leaders }) => ({ retention, queues, leaders })),
    export: async () => parse(await ajc.export()),
  };
  for (const id of tasks) library[`tasks.get ${id}`] = () => ajc.tasks.get(id);
  for (const id of runs) library[`workflows.getRun ${id}`] = () => ajc.workflows.getRun(id);
  for (const name of histories) library[`schedules.history ${name}`] = () => ajc.schedules.history(name);
  const commands = [
    ...[
      'task list',
      `task view ${tasks[0]}`,
      'cron list',
      'cron view everything',
      'cron view from-go',
      'cron history misses',
    ],
    ...[
      'queue list',
      'queue info IDLE',
      'workflow list',
      'workflow view etl',
      `workflow view ${runs[0]}`,
      'workers',
      'export',
    ],
  ];
  const paths = [
    ...[
      'tasks',
      'schedules?status=true',
      'schedules/everything',
      'queues',
      'queues/IDLE',
      'workflows',
      'workflows/etl',
    ],
    ...['workflow-runs', `workflow-runs/${runs[0]}`, `workflow-runs/${runs[3]}`, 'workers'],
    ...tasks.map((id) => `tasks/${id}`),
    ...histories.map((name) => `schedules/${name}/history`),
  ];

  const readings: Readings = {};
  const answerTo = async (path: string, init?: RequestInit) => {
    const response = await request(path, init);
    return { status: response.status, body: await response.json() };
  };
  for (const [name, read] of Object.entries(library)) readings[name] = await read();
  for (const path of paths) readings[`GET /v1/${path}`] = await answerTo(`/v1/${path}`);
  for (const line of commands)
    readings[`ajc ${line} --json`] = JSON.parse(await build.run([...line.split(' '), '--json'], { url }));
  // Each of these finds the task that is there, by an entry that no listing shows.
  readings['POST /v1/tasks again'] = await answerTo('/v1/tasks', SUBMISSION);
  readings['tasks.enqueue again'] = await ajc.tasks.enqueue({ type: 'again', key: 'everything' });
  return JSON.parse(JSON.stringify(readings, showClasses));
}

/** Keeps a date apart from its text, and bytes from a list of numbers. */
function showClasses(this: any, key: string, value: unknown): unknown {
  const original = this[key];
  if (original instanceof Date) return `Date ${value}`;
  return original instanceof Uint8Array ? `bytes ${Buffer.from(original).toString('base64')}` : value;
}

const varying = (value: unknown) =>
  `<some ${typeof value === 'string' && value.startsWith('Date ') ? 'Date' : typeof value}>`;

/** Replaces what differs between two readings by one build, such as the time of a restored message, with its kind. */
export function markVarying(first: any, second: any): any {
  if (typeof first !== 'object' || first === null) return first === second ? first : varying(first);
  if (Array.isArray(first)) return first.map((item, index) => markVarying(item, second[index]));
  return Object.fromEntries(Object.entries(first).map(([key, part]) => [key, markVarying(part, second[key])]));
}

/** What is missing or different in the current answers. They may have further fields. */
export function compareReadings(released: any, current: any, path = ''): string[] {
  const isObject = (value: unknown) => typeof value === 'object' && value !== null;
  if (!isObject(released) || !isObject(current) || Array.isArray(released) !== Array.isArray(current)) {
    const isSame = released === current || released === varying(current);
    return isSame ? [] : [`${path} was ${JSON.stringify(released)} and is ${JSON.stringify(current)}`];
  }
  if (Array.isArray(released) && released.length !== current.length) {
    return [`${path} had ${released.length} entries and has ${current.length}`];
  }
  return compareEntries(released, current, path && `${path}.`, compareReadings);
}
