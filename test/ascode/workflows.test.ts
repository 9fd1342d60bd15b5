import { describe, expect, test } from 'vitest';
import { describeChange } from '../../src/client/project/apply-plan.js';
import { fileQueues } from '../../src/client/project/file-handlers.js';
import { fileWorkflow } from '../../src/client/project/file-workflow.js';
import { parseProject } from '../../src/config/project/project.js';
import { openClient } from '../support/client.js';
import { BUCKET, fileOf, fixture, start } from './support.js';

const SAMPLE = fixture('workflows.yaml');
const one = { steps: { a: { type: 't' } } };
const starts = (workflow: string) => ({ schedule: '@daily', workflow });
const actions = ({ changes }: any) => changes.map(({ action, kind, name }: any) => `${action} ${kind} ${name}`);
const withSteps = (...lines: string[]) =>
  ['workflows:', '  w:', '    steps:', ...lines.map((line) => `      ${line}`)].join('\n');
const read = (text: string, env = {}, name = 'w') => fileWorkflow(parseProject(text, 'ajc.yaml', env), name, 0);

describe('reading', () => {
  test('takes one name for a list, and keeps payloads as written', () => {
    const base64 = (text: string) => Buffer.from(text).toString('base64');
    expect(read(SAMPLE, {}, 'nightly').steps).toMatchObject([
      { name: 'extract', payload: base64('{"title":"Résumé","id":12345678901234567890}') },
      { name: 'clean', needs: ['extract'], payload: undefined },
      { name: 'enrich', needs: ['extract'], payload: base64('plain text') },
      { name: 'load', needs: ['clean', 'enrich'], ignores: ['enrich'] },
    ]);
    const all = withSteps('007: {type: t}', `b: {type: "\${TYPE}", needs: 007, ignoreFailures: true}`);
    expect(read(all, { TYPE: 'u' }).steps[1]).toMatchObject({ type: 'u', needs: ['007'], ignores: ['007'] });
  });

  test.each([
    [withSteps('a: {type: t}', 'b:', '  type: t', '  timeout: 30'), 'line 7: workflow "w", step "b": timeout "30"'],
    [withSteps('a: {type: t}', 'b: {needs: a}'), 'line 5: workflow "w", step "b": type is required'],
    [withSteps('a: {type: t, need: b}'), 'line 4: workflow "w", step "a": "need" is not a known field; did you mean'],
    [withSteps('a b: {type: t}'), 'line 4: workflow "w", step "a b": "a b" is not a valid step name'],
    [withSteps('load: {type: t}', 'b: {type: t, needs: lod}'), 'line 5: workflow "w": step "b" needs "lod", which is'],
    [
      withSteps('x: {type: t}', 'a: {type: t, needs: b}', 'b: {type: t, needs: a}'),
      'line 5: workflow "w": these steps form a cycle: a needs b needs a',
    ],
    [withSteps('a: {type: t}', 'b: {type: t, ignoreFailures: a}'), 'line 5: workflow "w": step "b" ignores'],
    [
      withSteps('a: {type: t}', 'b: {type: t, followUpQueue: Q}'),
      'line 5: workflow "w": step "b": a queue for follow-ups',
    ],
    [withSteps('a: {type: t, payload: 1, payloadText: x}'), 'step "a": give payload or payloadText, not both'],
    [withSteps(`a: {type: t, payload: "\${DAY}"}`), 'line 4: workflow "w", step "a": the variable DAY is not set'],
    [
      withSteps('a: {type: t, dependsOn: b}'),
      'line 4: workflow "w", step "a": "dependsOn" is not a known field; did you mean "needs"?',
    ],
    [withSteps('- type: t'), 'line 3: workflow "w": steps must be a map'],
    ['workflows:\n  w:\n    steps: {}', 'line 3: workflow "w": it has 0 steps'],
    ['workflows:\n  w: {queue: Q}', 'line 2: workflow "w": steps is required'],
    ['workflows:\n  w: {step: {}}', '"step" is not a known field; did you mean "steps"?'],
    ['schedules:\n  s: {schedule: "@daily"}', 'line 2: schedule "s": type is required, unless'],
    ['schedules:\n  s: {schedule: "@daily", type: t, workflow: w}', 'give either a task type or a workflow'],
  ])('refuses mistake %# with its line and cause', (text, message) => expect(() => read(text)).toThrow(message));

  test.each(['queue', 'needs'])("keeps a secret in a step's %s out of errors", (field) => {
    const secret = field === 'queue' ? 'hunter 2' : 'hunter2';
    expect(() => read(withSteps(`a: {type: t, ${field}: "\${API_TOKEN}"}`), { API_TOKEN: secret })).toThrow(
      /^(?!.*hunter).*line 4.*API_TOKEN/,
    );
  });

  test('gives a worker the queues of steps and follow-ups, and no other', () => {
    const queuesIn = (text: string) => fileQueues(parseProject(text, 'ajc.yaml', {})).sort();
    expect(queuesIn(SAMPLE)).toEqual(['CHAT', 'ETL', 'SLOW']);
    expect(queuesIn(`${SAMPLE}    queue: NIGHT`)).toEqual(['CHAT', 'ETL', 'NIGHT', 'SLOW']);
    const followed = `a: {type: t, queue: A, onSuccess: u, followUpQueue: B, payload: "\${UNSET}"}`;
    expect(queuesIn(withSteps(followed))).toEqual(['A', 'B']);
  });
});

describe('apply', () => {
  test('writes a workflow before its schedule, and nothing in a dry run or the second time', async () => {
    const { apply, raw, revision } = await start();
    const empty = await revision();
    const planned = await apply(SAMPLE, { dryRun: true });
    expect(await revision()).toBe(empty);
    expect(await apply(SAMPLE)).toEqual(planned);
    expect(actions(planned)).toEqual(['create workflow nightly', 'create schedule nightly']);
    const written = (await raw.messages(BUCKET)).slice(-2).map(({ subject }) => subject.split('.')[2]);
    expect(written).toEqual(['workflows', 'scheduled_tasks']);
    expect(await apply(SAMPLE)).toEqual({ changes: [], unchanged: 2, keptPaused: [] });
    expect(await revision()).toBe(empty + 2);
  });

  test('names the steps that are added, removed and changed, and never what a payload holds', async () => {
    const { apply } = await start();
    const change = async (w: object) => (await apply({ workflows: { w } })).changes.map(describeChange);
    await change({
      maxTries: 2,
      steps: { a: { type: 't', payload: 'hunter2' }, b: { type: 't', needs: 'a' }, c: { type: 't' } },
    });
    const steps = { a: { type: 't', payload: 'hunter22' }, b: { type: 'u' }, d: { type: 't' } };
    expect(await change({ steps })).toEqual([
      'update workflow w: maxTries 2 -> (none); step a payload 9 B -> 10 B; step b type t -> u; ' +
        'step b needs a -> (none); step d added; step c removed',
    ]);
    expect(await change({ steps: { d: steps.d, a: steps.a, b: steps.b } })).toEqual([
      'update workflow w: steps a,b,d -> d,a,b',
    ]);
  });

  test('writes nothing when a workflow or a schedule of one is refused', async () => {
    const { apply, revision } = await start();
    await apply({ name: 'first', workflows: { theirs: one } });
    const before = await revision();
    const big = { type: 't', payloadText: 'x'.repeat(500_000) };
    const refusals = [
      [
        { schedules: { s: starts('god') } },
        'schedule "s": workflow "god" is neither in the file nor stored; did you mean "good"?',
      ],
      [
        { workflows: { big: { steps: { a: big, b: big } } } },
        'workflow "big": a run of workflow "big" would be 1.3 MiB',
      ],
      [{ workflows: { theirs: one } }, 'workflow "theirs": it belongs to the file named "first"'],
    ] as any;
    for (const [{ workflows, schedules }, message] of refusals) {
      const file = { name: 'second', queues: { Q: {} }, workflows: { good: one, ...workflows }, schedules };
      await expect(apply(file)).rejects.toThrow(message);
    }
    expect(await revision()).toBe(before);
    const { changes } = await apply({ name: 'second', workflows: { theirs: one } }, { takeOver: true });
    expect(changes[0]!.fields).toEqual([{ field: 'owner', from: 'first', to: 'second' }]);
  });

  test("prunes a file's own workflows after its schedules, but none that a schedule still starts", async () => {
    const { ajc, apply, log } = await start();
    await ajc.workflows.upsert({ name: 'unowned', steps: [{ type: 't' }] });
    const kept = starts('ours');
    await apply({
      name: 'f',
      workflows: { old: one, ours: one, shared: one },
      schedules: { old: starts('old'), kept },
    });
    await ajc.schedules.add({ name: 'foreign', ...starts('shared') });
    const pruned = await apply({ name: 'f', schedules: { kept } }, { prune: true });
    expect(actions(pruned)).toEqual(['delete schedule old', 'delete workflow old']);
    expect((await ajc.workflows.list()).map(({ name }) => name)).toEqual(['ours', 'shared', 'unowned']);
    expect(log.lines).toContain(
      'warn Workflow shared is no longer in the file, but stays while schedule foreign starts it',
    );
  });

  test('from several processes at once creates a workflow once', async () => {
    const { server } = await start();
    const clients = await Promise.all([1, 2, 3].map(() => openClient(server.url)));
    const results = await Promise.all(clients.map((client) => client.apply(fileOf({ workflows: { w: one } }))));
    expect(results.flatMap(actions)).toEqual(['create workflow w']);
  });
});

test.each([false, true])('an export restores workflows exactly (as JSON: %s)', async (json) => {
  const [from, to] = await Promise.all([start(), start()]);
  await from.apply(SAMPLE.replace('name: etl', ''));
  const everything = { queue: 'DEFAULT', maxTries: 0, timeout: '1.5s', priority: 'normal', backoff: '1m' } as const;
  const followed = { onSuccess: 'yes', onFailure: 'no', followUpQueue: 'F' };
  const steps = [
    { name: '10', type: 't', payload: new Uint8Array([255, 0]), tags: [] },
    { name: 'true', type: 't', payload: null, delay: '90s', deadline: '1d', ...everything },
    { name: '2', type: 't', needs: ['true', '10'], ignoreFailures: ['true'], loadDependencies: false, ...followed },
  ];
  await from.ajc.workflows.upsert({
    name: 'odd',
    payload: { a: `\${HOME}` },
    tags: [`\${A}`],
    ...everything,
    ...followed,
    steps,
  });
  await to.apply(await from.ajc.export({ json }));
  const stored = async ({ raw }: typeof from) => {
    const messages = await raw.messages(BUCKET, '$KV.CHORIA_AJ_CONFIGURATION.workflows.*');
    return Object.fromEntries(
      messages.map((message) => [message.subject, { ...message.json<object>(), created_at: '' }]),
    );
  };
  expect(Object.keys(await stored(to))).toHaveLength(2);
  expect(await stored(to)).toEqual(await stored(from));
  expect(await to.ajc.schedules.get('nightly')).toMatchObject({ workflow: 'nightly' });
});
