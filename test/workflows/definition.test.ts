import { expect, test } from 'vitest';
import { workflowRecord } from '../../src/client/workflows/definition.js';
import { drawGraph } from '../../src/client/workflows/graph.js';
import { parallel, sequence, withChildren } from '../../src/index.js';
import { offspringId } from '../../src/model/id.js';
import { startSystem } from '../support/client.js';
import { step } from './support.js';

const needsOf = (steps) => Object.fromEntries(steps.map(({ name, type, needs }) => [name ?? type, needs ?? []]));
const many = (count: number, prefix = 's') => Array.from({ length: count }, (_, index) => step(`${prefix}${index}`));

test('sequences, groups and parents nest', () => {
  const steps = sequence(
    { type: 'fetch' },
    parallel(sequence(step('a'), step('b')), withChildren(step('parent'), step('c'), step('d'))),
    [],
    step('last'),
  );
  expect(needsOf(steps)).toEqual({
    fetch: [],
    a: ['fetch'],
    b: ['a'],
    c: ['fetch'],
    d: ['fetch'],
    parent: ['c', 'd'],
    last: ['b', 'parent'],
  });
});

test.each([undefined, 'a', step('b', { needs: 'a' })])('a part that is no step is refused: %j', (part: any) => {
  expect(() => sequence(step('a'), part)).toThrow('a step must be an object, with any needs as a list');
});

test.each([
  [[step('in'), step('a', { needs: ['in', 'b'] }), step('b', { needs: ['a'] })], 'cycle: a needs b needs a'],
  [[step('after', { needs: ['a'] }), step('a', { needs: ['a'] })], 'cycle: a needs a'],
  [[step('extract'), step('load', { needs: ['extrct'] })], '"load" needs "extrct", which is not a step; did you mean'],
  [[step('a'), step('a')], 'two steps are named "a"'],
  [[step('a'), step('b', { ignoreFailures: ['a'] })], '"b" ignores the failure of "a", which it does not need'],
  [[step('a', { timeout: 'soon' })], 'step "a": '],
  [[step('a', { need: [] })], 'step "a": "need" is not a known field; did you mean "needs"?'],
  [[step('a'), 'b'], 'step number 2: '],
  [[], 'has 0 steps'],
  [many(2001), 'workflow "w" has 2001 steps; give it from 1 to 2000'],
  [sequence(many(1001), step('sum')), 'step "sum": needs must list at most 1000'],
  [sequence(many(200), many(200, 't')), 'at step "t100" the needs of all steps pass the limit of 20000'],
])('a graph that cannot run is refused by name: %#', (steps: any, message) => {
  expect(() => workflowRecord({ name: 'w', steps }, 0)).toThrow(message);
});

test('nothing is stored for a run that is refused', async () => {
  const { ajc, raw } = await startSystem();
  const run = (steps, input?) => ajc.workflows.run({ name: 'w', steps }, input);
  await expect(run([step('a', { needs: ['a'] })])).rejects.toMatchObject({ reason: 'workflow_cycle' });
  await expect(run([step('a', { queue: 'TYPO' })])).rejects.toMatchObject({ reason: 'queue_not_found' });
  const payload = 'x'.repeat(400_000);
  await expect(run([step('a', { payload }), step('b', { payload })])).rejects.toThrow('a run of workflow "w" would be');
  await expect(ajc.workflows.run('w')).rejects.toMatchObject({ reason: 'workflow_not_found' });
  expect([await raw.count('CHORIA_AJ_TASKS'), await raw.count('CHORIA_AJ_WAITING')]).toEqual([0, 0]);
});

test('a stored workflow reads back as it was given, and cannot be deleted from under a schedule', async () => {
  const { ajc } = await startSystem();
  const options = { queue: 'Q', payload: { n: 1 }, maxTries: 0, timeout: '5m', tags: ['x'], onFailure: 'notify' };
  const steps = [step('a', options), step('b', { needs: ['a'], ignoreFailures: ['a'], delay: '1s', deadline: '2s' })];
  const workflow = { name: 'nightly', ...options, steps };
  expect((await ajc.workflows.upsert(workflow)).action).toBe('created');
  expect(await ajc.workflows.list()).toEqual([workflow]);
  expect((await ajc.workflows.upsert(await ajc.workflows.get('nightly'))).action).toBe('unchanged');
  await expect(ajc.workflows.retry('nightly')).rejects.toThrow('it is a workflow, whose runs');
  await expect(ajc.workflows.run('3OGEefq9RL7jSX1OIOK7c2M9tA1')).rejects.toThrow('looks like the id of a run');
  await expect(ajc.workflows.upsert({ ...workflow, name: 'a.b' })).rejects.toThrow(/digits, "_" and "-"$/);
  await expect(ajc.workflows.get('nightl')).rejects.toThrow('did you mean "nightly"?');

  await ajc.schedules.add({ name: 's', schedule: '@daily', workflow: 'nightly' });
  await expect(ajc.workflows.delete('nightly')).rejects.toMatchObject({ reason: 'workflow_in_use' });
  expect(await ajc.schedules.update('s', { type: 'plain' })).toMatchObject({ type: 'plain', workflow: undefined });
  await ajc.workflows.delete('nightly');
  expect(await ajc.workflows.list()).toEqual([]);
  await expect(ajc.schedules.update('s', { workflow: 'nightly' })).rejects.toThrow('no workflow named "nightly"');
  await expect(ajc.schedules.add({ name: 't', schedule: '@daily' })).rejects.toThrow('type is required');
  await expect(ajc.schedules.update('s', { type: 'a', workflow: 'b' })).rejects.toThrow('not both');
});

test('a diagram has every step and need, and dashes a need whose failure is ignored', () => {
  const nodes = [
    { name: 'end', state: 'complete' as const },
    { name: 'a:b', needs: ['end'], ignores: ['end'] },
  ];
  expect(drawGraph('w', nodes, 'dot')).toContain(
    '"end" [label="end\\ncomplete", fillcolor="#c9f0d2"];\n  "a:b";\n  "end" -> "a:b" [style=dashed];\n}',
  );
  expect(drawGraph('w', nodes, 'mermaid')).toContain(
    'flowchart LR\n  s0["end<br>complete"]\n  s1["a:b"]\n  s0 -.-> s1\n',
  );
});

// Computed with Python's hashlib and integers.
test.each([
  ['3OGEefq9RL7jSX1OIOK7c2M9tA1', 'step\nextract', '3OGEejzDy39wwvRRvnRf7i2kTEr'],
  ['3OGEefq9RL7jSX1OIOK7c2M9tA1', 'follow-up\n0', '3OGEehyHc6Nmjog8thfCkNaZt83'],
  ['chosen-id', 'follow-up\n17', '00000567m8QZFqhALRBLlb5Qoai'],
])('the id that comes of %s for %j is always %s', (from, purpose, id) => {
  expect(offspringId({ id: from, created: '2026-01-01T00:00:00.123456789Z' }, purpose)).toBe(id);
});
