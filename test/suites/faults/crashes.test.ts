import { expect } from 'vitest';
import { parallel, sequence } from '../../../src/index.js';
import { openClient, startSystem } from '../../support/client.js';
import { atEnd, overlapping as test } from '../../support/overlap.js';
import { startProxy } from '../../support/proxy.js';
import { emptied, eventually, WAITING } from '../../worker/setup.js';
import { recorder, statesOf, step } from '../../workflows/support.js';

const steps = sequence(parallel(step('a'), step('b')), step('c'));
const workflow = { name: 'w', steps, onSuccess: 'notify' };

/** A system with a second client, which dies once it has sent a message that matches. */
async function startDoomed(match: RegExp) {
  const system = await startSystem();
  await system.ajc.queues.add({ name: 'DEFAULT' });
  const proxy = await startProxy(system.server.port);
  const doomed = await openClient(proxy.url, { timeout: '3s' });
  atEnd(proxy.restore);
  const record = recorder();
  const work = () => system.ajc.worker({ handlers: record.handlers });
  /** Every step ran once, and so did the follow-up. */
  const expectWhole = async () => {
    await eventually(() => record.notified[0]);
    await emptied(system.raw, WAITING);
    expect(record.order().sort()).toEqual(['a', 'b', 'c']);
    expect((await system.raw.tasks()).length).toBe(5);
  };
  return { ...system, ...record, doomed, dies: () => proxy.cutAfter(match), work, expectWhole };
}

const written = (subject: string, body = '') => new RegExp(`^H?PUB ${subject}[^]*${body}`);
const RECORD = 'CHORIA_AJ\\.T\\.';

test('a producer that dies before it has stored a run starts none of it', async () => {
  const { doomed, dies, raw, work, ajc, ran } = await startDoomed(written('CHORIA_AJ\\.W\\.~follow-ups'));
  await work();
  void dies();
  await expect(doomed.workflows.run(workflow)).rejects.toMatchObject({ code: 'unavailable' });
  expect([await raw.tasks(), await ajc.workflows.listRuns(), ran]).toEqual([[], [], []]);
});

test('a producer that dies once it has stored a run starts all of it', async () => {
  const { doomed, dies, work, expectWhole, ajc } = await startDoomed(written(RECORD));
  await work();
  void dies();
  await expect(doomed.workflows.run(workflow)).rejects.toThrow('may have been stored');
  await expectWhole();
  expect(await ajc.workflows.listRuns()).toMatchObject([{ state: 'complete' }]);
});

const moments = {
  'stored the first step': written(RECORD, '"step":"a"'),
  'made the run active': written(RECORD, '"state":"active"[^]*"steps"'),
  'given the first step a place': written('CHORIA_AJ\\.W\\.DEFAULT'),
  'put the first step in its queue': written('CHORIA_AJ\\.Q\\.DEFAULT'),
  'ended the run': written(RECORD, '"state":"complete"[^]*"steps"'),
  'stored the follow-up': written(RECORD, '"follows"'),
};
for (const [moment, match] of Object.entries(moments)) {
  test(`a run is whole although the upkeep leader dies when it has ${moment}`, async () => {
    const { doomed, dies, work, expectWhole, ajc, raw } = await startDoomed(match);
    await doomed.worker({ handlers: { '': () => {} }, queues: ['OTHER'], grace: 0 });
    await eventually(() => raw.last('KV_CHORIA_AJ_ELECTIONS', '$KV.CHORIA_AJ_ELECTIONS.ajc_upkeep'));
    const death = dies();
    await work();
    await ajc.workflows.run(workflow);
    await death;
    await expectWhole();
  });
}

test('upkeep finishes a cancel whose caller died before reaching the steps', async () => {
  const { doomed, dies, ajc, raw } = await startDoomed(written(RECORD, '"cancelled":true'));
  await ajc.worker({ handlers: { '': () => {} }, queues: ['OTHER'] });
  const { id } = await ajc.workflows.run(workflow);
  await eventually(async () => (await raw.count('CHORIA_AJ_Q_DEFAULT')) === 2);
  void dies();
  await expect(doomed.workflows.cancel(id)).rejects.toMatchObject({ code: 'unavailable' });
  await emptied(raw, WAITING);
  expect(statesOf(await ajc.workflows.getRun(id))).toEqual({ a: 'cancelled', b: 'cancelled', c: 'cancelled' });
});

test('what follows a run that is only half cancelled waits for its steps, which could still start', async () => {
  const { doomed, dies, ajc, raw, work, order } = await startDoomed(written(RECORD, '"cancelled":true'));
  const upkeep = await ajc.worker({ handlers: { '': () => {} }, queues: ['OTHER'] });
  const { id } = await ajc.workflows.run(workflow, { key: 'k' });
  await eventually(async () => (await raw.count('CHORIA_AJ_Q_DEFAULT')) === 2);
  await upkeep.close();
  void dies();
  await expect(doomed.workflows.cancel(id)).rejects.toMatchObject({ code: 'unavailable' });

  const next = await ajc.workflows.run({ name: 'next', steps: [step('d')] }, { key: 'k' });
  expect((await raw.tasks()).find((task) => task.id === next.id)).toMatchObject({ succeeds: [id] });
  await work();
  await eventually(() => order().includes('d'));
  expect(order().at(-1)).toBe('d');
});

test('a retry whose caller died after its one write still resumes the run', async () => {
  const { doomed, dies, ajc, work, expectWhole } = await startDoomed(written(RECORD, '"round":1'));
  const { id } = await ajc.workflows.run(workflow);
  await ajc.workflows.cancel(id);
  void dies();
  await expect(doomed.workflows.retry(id)).rejects.toMatchObject({ code: 'unavailable' });
  await work();
  await expectWhole();
});

test('a retry of a running run whose caller died after its one write does not wait for the other steps', async () => {
  const { doomed, dies, ajc, handlers, broken, order } = await startDoomed(written(RECORD, '"round":1'));
  await ajc.worker({ handlers });
  broken.add('a');
  const { id } = await ajc.workflows.run({ name: 'w', steps: [step('a'), step('late', { delay: '1h' })] });
  await eventually(async () => statesOf(await ajc.workflows.getRun(id)).a === 'terminated');
  void dies();
  await expect(doomed.workflows.retry(id)).rejects.toMatchObject({ code: 'unavailable' });
  await eventually(() => order().length === 2);
});
