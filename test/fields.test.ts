/** Takes every row of the tables of fields in by each way, and out by each way. A new row is covered as it is added. */
import { expect } from 'vitest';
import { formatDuration } from '../src/base/duration.js';
import { PLACEMENT_FIELDS } from '../src/model/fields/placement.js';
import { QUEUE_CONTROL_FIELDS, QUEUE_LIMIT_FIELDS } from '../src/model/fields/queue.js';
import { SCHEDULE_FIELDS } from '../src/model/fields/schedule.js';
import { INHERITED_FIELDS, STEP_FIELDS } from '../src/model/fields/step.js';
import type { Field } from '../src/model/fields/table.js';
import { START_FIELDS, TASK_FIELDS, WAIT_FIELDS } from '../src/model/fields/task.js';
import { fileOf } from './ascode/support.js';
import { serve } from './server/support.js';
import { startSystem } from './support/client.js';
import { overlapping } from './support/overlap.js';
import { runAjc } from './support/process.js';
import { until } from './support/wait.js';

const MINUTE = 60_000;
const START = new Date('2091-01-05T09:00:00Z');
/** For the rows whose kind does not say what is valid. */
const SAMPLES = {
  backoff: 'fixed:30s',
  rate: '100/m',
  timezone: 'Europe/Berlin',
  start: START,
  pausedUntil: START,
  end: new Date('2092-01-05T09:00:00Z'),
  runAt: START,
  replicas: 1,
  needs: ['first'],
  except: ['holidays'],
  cluster: 'east',
};

type Values = Map<Field, any>;

/** A value for each row that is neither its default nor another row's. An override of null leaves a row out. */
function sample(tables: { fields: readonly Field[] }[], overrides = {}): Values {
  const fields = tables.flatMap((table) => table.fields);
  const given = { ...SAMPLES, ...overrides };
  const byKind = (field: Field, index: number) =>
    ({
      text: `${field.name}-text`,
      name: `${field.name}-name`,
      choice: field.choices?.find((choice) => choice !== field.default),
      count: 11 + index,
      flag: !field.default,
      duration: (11 + index) * MINUTE,
      timeOrDuration: (11 + index) * MINUTE,
      size: 2 ** 24,
      tags: ['red', 'green'],
      flagOrNames: field.of === 'step name' ? SAMPLES.needs : true,
    })[field.kind];
  const values = fields.map((field, index) => [field, given[field.name] ?? byKind(field, index)] as const);
  const wanted = values.filter(([field]) => given[field.name] !== null);
  for (const [field, value] of wanted) expect(value, `a sample for ${field.name}`).toBeDefined();
  return new Map(wanted);
}

const isSpan = ({ kind }: Field) => kind === 'duration' || kind === 'timeOrDuration';
const asText = (field: Field, value: any) =>
  isSpan(field) ? formatDuration(value) : value instanceof Date ? value.toISOString().replace('.000', '') : value;
const objectOf = (values: Values, entry: (field: Field, value: any) => [string | null, any]) =>
  Object.fromEntries([...values].map(([field, value]) => entry(field, value)).filter(([name]) => name !== null));

const forLibrary = (values: Values) => objectOf(values, (field, value) => [field.name, value]);
const forFile = (values: Values) => objectOf(values, (field, value) => [field.name, asText(field, value)]);
const forHttp = (values: Values) => objectOf(values, (field, value) => [field.http, asText(field, value)]);
const forCli = (values: Values) =>
  [...values].flatMap(([field, value]) => {
    const flag = field.flag?.match(/--[\w-]+/)[0];
    return !flag ? [] : value === true ? [flag] : [flag, String(asText(field, value))];
  });
const answered = (values: Values) =>
  objectOf(values, (field, value) => [field.stored, isSpan(field) ? value * 1e6 : asText(field, value)]);
const stored = (values: Values): Values => new Map([...values].filter(([field]) => field.stored !== null));

async function start(config?: string) {
  const system = await startSystem({}, config);
  const { call } = await serve(system.server.url);
  const cli = async (...args: string[]) => {
    const { code, stdout, stderr } = await runAjc(args, { url: system.server.url });
    expect(code, stderr).toBe(0);
    return stdout;
  };
  const http = async (at: string, body?: unknown) => {
    const answer = await call(at, body);
    expect(answer.status, JSON.stringify(answer.body)).toBeLessThan(300);
    return answer.body;
  };
  /** What `export` prints, and the library of another server to which that was applied. */
  const exported = async () => {
    const { ajc: copy } = await startSystem();
    await copy.apply(fileOf(await cli('export')));
    return { file: JSON.parse(await system.ajc.export({ json: true })), copy };
  };
  await system.ajc.queues.add({ name: 'queue-name' });
  await system.ajc.queues.add({ name: 'followUpQueue-name' });
  return { ...system, cli, http, exported };
}

const WAYS = ['cli', 'library', 'file', 'http'];

overlapping('every option of a task', async () => {
  const { ajc, cli, http } = await start();
  const parent = await ajc.tasks.enqueue({ type: 'parent' });
  const ways = {
    cli: async (values: Values) => JSON.parse(await cli('task', 'add', 't', '--json', ...forCli(values))),
    library: (values: Values) => ajc.tasks.enqueue({ type: 't', ...forLibrary(values) }),
    http: (values: Values) => http('POST /v1/tasks', { type: 't', ...forHttp(values) }),
  };
  for (const [way, enqueue] of Object.entries(ways)) {
    const values = sample([TASK_FIELDS, START_FIELDS, WAIT_FIELDS], { dependencies: [parent.id], delay: null });
    const given = forLibrary(values);
    const { id } = await enqueue(values);
    expect(await ajc.tasks.get(id), way).toMatchObject(forLibrary(stored(values)));
    expect(await http(`GET /v1/tasks/${id}`), way).toMatchObject({
      ...answered(values),
      dependencies: [parent.id],
      load_dependencies: true,
      ignore_failures: [parent.id],
    });

    // These are acted on rather than stored as they are given.
    const { runAt, deadline } = await ajc.tasks.get(id);
    expect([runAt, +deadline - +runAt], way).toEqual([START, given.deadline]);
    const later = await enqueue(sample([START_FIELDS, WAIT_FIELDS], { dependencies: [parent.id], runAt: null }));
    expect((await ajc.tasks.get(id)).cancelled, `${way}: keyMode`).toBe(true);
    const delayed = await ajc.tasks.get(later.id);
    expect(delayed.runAt - delayed.createdAt, `${way}: delay`).toBeGreaterThan(10 * MINUTE);
    await ajc.tasks.cancel(later.id);
  }
});

overlapping('every option of a schedule', async () => {
  const { ajc, cli, http, exported } = await start();
  const values = sample([TASK_FIELDS, SCHEDULE_FIELDS]);
  const schedule = '0 3 * * *';
  await ajc.calendars.add({ name: 'holidays', dates: ['2091-12-25'] });
  await cli('cron', 'add', 'cli', schedule, 't', ...forCli(values));
  await cli('cron', 'pause', 'cli', '--note', forLibrary(values).note, '--until', START.toISOString());
  await ajc.schedules.add({ name: 'library', schedule, type: 't', ...forLibrary(values) });
  await ajc.apply(fileOf({ schedules: { file: { schedule, type: 't', ...forFile(values) } } }));
  await http('POST /v1/schedules', { name: 'http', schedule, task_type: 't', ...forHttp(values) });

  const { file, copy } = await exported();
  const ofTask = new Map([...values].filter(([field]) => TASK_FIELDS.fields.includes(field)));
  for (const way of WAYS) {
    expect(await ajc.schedules.get(way), way).toMatchObject(forLibrary(values));
    expect(await http(`GET /v1/schedules/${way}`), way).toMatchObject(answered(values));
    expect(file.schedules[way], way).toEqual({ schedule, type: 't', ...forFile(values) });
    expect(await copy.schedules.get(way), way).toMatchObject(forLibrary(values));
    expect(await ajc.tasks.get((await ajc.schedules.trigger(way)).id), way).toMatchObject(forLibrary(ofTask));
  }

  const cleared = { ...TASK_FIELDS.cleared(), ...SCHEDULE_FIELDS.cleared() };
  await ajc.schedules.update('library', cleared);
  expect(JSON.parse(await ajc.export({ json: true })).schedules.library).toEqual({ schedule, type: 't' });
});

overlapping('every option of a queue', async () => {
  const { ajc, raw, cli, http, exported } = await start();
  const values = sample([QUEUE_LIMIT_FIELDS, QUEUE_CONTROL_FIELDS]);
  const placed = new Map([...values, ...sample([PLACEMENT_FIELDS])]);
  await cli('queue', 'add', 'cli', ...forCli(placed));
  await ajc.queues.add({ name: 'library', ...forLibrary(placed) });
  await ajc.apply(fileOf({ queues: { file: forFile(placed) } }));
  await http('POST /v1/queues', { name: 'http', ...forHttp(placed) });

  const { file, copy } = await exported();
  // One server has one replica, which as the default is not exported.
  const { replicas: _, ...written } = forFile(values);
  for (const way of WAYS) {
    expect(await ajc.queues.get(way), way).toMatchObject(forLibrary(values));
    expect(await http(`GET /v1/queues/${way}`), way).toMatchObject(answered(values));
    expect(file.queues[way], way).toEqual(written);
    expect(await copy.queues.get(way), way).toMatchObject(forLibrary(values));
    const { config } = await raw.jsm.streams.info(`CHORIA_AJ_Q_${way}`);
    expect(config, way).toMatchObject({ max_bytes: 2 ** 24, placement: { cluster: 'east', tags: ['red', 'green'] } });
  }
});

overlapping('every option of a workflow, of its step and of its run', async () => {
  const { ajc, cli, http, exported } = await start();
  const shared = sample([TASK_FIELDS]);
  const own = sample([STEP_FIELDS, INHERITED_FIELDS]);
  const workflow = (form: typeof forFile) => ({
    ...form(shared),
    steps: [
      { name: 'first', type: 'a' },
      { name: 'second', type: 'b', ...form(own) },
    ],
  });
  const keyed = (form: typeof forFile) => ({
    ...workflow(form),
    steps: Object.fromEntries(workflow(form).steps.map(({ name, ...step }) => [name, step])),
  });
  await cli('apply', '-f', fileOf({ name: 'cli', workflows: { cli: keyed(forFile) } }));
  await ajc.workflows.upsert({ name: 'library', ...workflow(forLibrary) });
  await ajc.apply(fileOf({ workflows: { file: keyed(forFile) } }));
  await http('PUT /v1/workflows/http', workflow(forHttp));

  const { file, copy } = await exported();
  for (const way of WAYS) {
    expect(await ajc.workflows.get(way), way).toMatchObject(workflow(forFile));
    expect(await http(`GET /v1/workflows/${way}`), way).toMatchObject(workflow(answered));
    expect(file.workflows[way], way).toEqual(keyed(forFile));
    expect(await copy.workflows.get(way), way).toMatchObject(workflow(forFile));
  }

  await ajc.workflows.upsert({ name: 'plain', steps: [{ type: 'a' }] });
  await ajc.scheduler();
  const starts = {
    cli: async (values: Values) => JSON.parse(await cli('workflow', 'run', 'plain', '--json', ...forCli(values))),
    library: (values: Values) => ajc.workflows.run('plain', forLibrary(values)),
    http: (values: Values) => http('POST /v1/workflows/plain/runs', forHttp(values)),
  };
  for (const [way, run] of Object.entries(starts)) {
    const values = sample([INHERITED_FIELDS, START_FIELDS], { key: way });
    const { id } = await run(values);
    const { onSuccess, onFailure, followUpQueue, key, ...inherited } = forLibrary(stored(values));
    expect(await ajc.tasks.get(id), way).toMatchObject({ onSuccess, onFailure, followUpQueue, key });
    const step = await until(async () => ajc.tasks.get((await ajc.workflows.getRun(id)).steps[0].taskId));
    expect(step, way).toMatchObject(inherited);
  }
});
