import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { TerminateTask, withChildren } from '../../../src/index.js';
import { READ_ONLY, TOKEN } from '../../server/support.js';
import { MARKUP, SECRET } from './daemons.js';
import { shows, startStage } from './stage.js';

// The tests share one system and one page, and each builds on those before it.
let stage: Awaited<ReturnType<typeof startStage>>;
let runPath: string;
const requests: string[] = [];
beforeAll(async () => {
  stage = await startStage();
  stage.page.on('request', (request) => requests.push(request.url()));
  await stage.open('workflows');
  await stage.signIn(TOKEN);
});
afterAll(() => stage?.close());
afterEach(() => expect(stage.faults.splice(0)).toEqual([]));

const box = (name: string) => stage.card('Graph').getByRole('listitem').filter({ hasText: name });

test('draws a workflow, loading the layout only then', async () => {
  const { ajc, page, card } = stage;
  await shows(page.locator('main'), 'No workflows yet');
  await ajc.workflows.upsert({
    name: 'nightly',
    onFailure: 'tell',
    steps: [
      { type: 'fetch' },
      { type: 'clean', needs: ['fetch'] },
      { type: 'audit', needs: ['fetch'] },
      { type: 'load', needs: ['clean', 'audit'], ignoreFailures: ['audit'] },
      { type: 'report', needs: ['load'] },
    ],
  });
  await page.reload();
  await shows(card('Latest runs'), 'No runs yet');
  expect(requests.join()).not.toContain('layout');
  await page.getByRole('link', { name: 'nightly' }).click();
  const lefts = [];
  for (const name of ['fetch', 'clean', 'load', 'report']) lefts.push((await box(name).boundingBox())!.x);
  expect(lefts).toEqual([...new Set(lefts)].sort((a, b) => a - b));
  expect(requests.join()).toContain('layout');
  expect([await page.locator('svg > path').count(), await page.locator('.dashed').count()]).toEqual([5, 1]);
});

test('follows a run live, and leads from it to its tasks and back', async () => {
  const { ajc, page, open, card, field, button, confirm } = stage;
  await button('Run').click();
  await field('Payload (JSON, optional)').fill(JSON.stringify({ password: SECRET }));
  await confirm('Run');
  await shows(box('load'), 'blocked');
  runPath = page.url().split('#/')[1]!;

  const fail = () => Promise.reject(new TerminateTask(MARKUP));
  let loads = 0;
  await ajc.worker({ handlers: { '': () => 1, audit: fail, load: () => (loads++ ? 1 : fail()) } });
  await shows(card('Graph'), /fetch\s+complete.*audit\s+terminated.*load\s+terminated.*report\s+unreachable/s);
  expect(await card('Graph').locator('a.bad strong').allTextContents()).toEqual(['audit', 'load']);
  await shows(page.locator('.callout.bad').first(), `step load failed: ${MARKUP}`);
  expect(await page.content()).not.toContain(SECRET);

  await box('load').getByRole('link').press('Enter');
  await shows(card('Details'), /Step\s+load.*Depends on\s+clean\s+audit may fail/s);
  await card('Details').locator('[href*=workflow-runs]').click();
  await shows(page.locator('h1'), 'Run of nightly');
  await open('tasks?type=tell');
  await page.getByRole('link', { name: 'tell' }).click();
  await card('Details').locator('[href*="tasks/"]').click();
  await shows(card('Details'), /On failure\s+tell/);
  await page.getByRole('link', { name: '5 steps' }).click();

  await button('Retry').click();
  await confirm('Retry run');
  await shows(box('report'), 'complete');
  await shows(card('Result'), '"report": 1');
});

test('the form keeps the workflow and follow-ups of a schedule, and can change what it starts', async () => {
  const { ajc, page, open, card, field, button } = stage;
  await open('new-schedule');
  await field('Name').fill('yearly');
  await field('Schedule').fill('@yearly');
  await field('Task type').fill('abandoned');
  await field('Starts a').selectOption('workflow');
  await field('Workflow').fill('nightly');
  await page.getByText('Retries, limits and policies').click();
  await field('On success').fill('cheer');
  await button('Create schedule').click();
  await page.getByRole('link', { name: 'Edit' }).click();
  await field('Schedule').fill('@monthly');
  await button('Save changes').click();
  await shows(card('Definition'), /@monthly\s+Workflow\s+nightly.*On success\s+cheer/s);

  await page.getByRole('link', { name: 'Edit' }).click();
  await field('Starts a').selectOption('task');
  await field('Task type').fill('plain');
  await button('Save changes').click();
  await shows(card('Definition'), /Task type\s+plain/);
  expect(await ajc.schedules.get('yearly')).toMatchObject({ workflow: undefined, onSuccess: 'cheer' });
});

test('folds a fan-in of 1,000 steps, reads it seldom, and cancels it', async () => {
  const { ajc, page, open, card, button, confirm } = stage;
  await ajc.queues.add({ name: 'IDLE' });
  const parts = Array.from({ length: 1000 }, (_, n) => ({ name: `part-${n}`, type: 'part' }));
  const { id } = await ajc.workflows.run({ name: 'wide', queue: 'IDLE', steps: withChildren({ type: 'sum' }, parts) });
  const began = performance.now();
  await open(`workflow-runs/${id}`);
  await shows(card('Graph'), /1,000 steps.*sum\s+blocked/s);
  await box('1,000 steps').getByRole('link').click();
  await page.getByRole('link', { name: 'Next page' }).click();
  await shows(card('Steps of layer 1'), /part-50\s.*part-99\s/s);

  // Each of these changes would have any other page read again.
  const seen = () => requests.filter((url) => url.includes(`workflow-runs/${id}?`)).length;
  for (const before = seen(); seen() === before; ) await ajc.tasks.enqueueAndWait({ type: 'noise', delay: '200ms' });
  expect(seen()).toBeLessThanOrEqual(1 + (performance.now() - began) / 10_000);
  await button('Cancel').click();
  await confirm('Cancel run');
  await shows(card('Graph'), '1,000 cancelled');
});

test('gives only the table for a graph too large to draw', async () => {
  const steps = Array.from({ length: 200 }, (_, n) => ({ type: `s${n}`, needs: n ? [`s${n - 1}`] : [] }));
  await stage.ajc.workflows.upsert({ name: 'long', steps });
  await stage.open('workflows/long');
  await shows(stage.page.locator('main'), /too large to draw.*s49\s.*200 steps/s);
});

test('the pages fit a phone, and offer a read-only sign-in no change', async () => {
  const { page, open, button } = stage;
  await button('Sign out').click();
  await stage.signIn(READ_ONLY);
  await page.setViewportSize({ width: 360, height: 740 });
  for (const path of ['workflows', 'workflows/nightly', runPath]) {
    await open(path);
    await page
      .locator(path === 'workflows' ? 'tbody' : '.graph')
      .first()
      .waitFor();
    expect(await page.evaluate(() => document.documentElement.scrollWidth), path).toBeLessThanOrEqual(360);
    expect(await page.locator('main button').count(), path).toBe(0);
  }
});
