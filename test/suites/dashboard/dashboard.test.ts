import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { READ_ONLY, TOKEN } from '../../server/support.js';
import { openRaw } from '../../support/client.js';
import { MARKUP, SECRET, startDaemons } from './daemons.js';
import { shows, startStage } from './stage.js';

// The tests share one system and one page, and each builds on those before it.
let stage: Awaited<ReturnType<typeof startStage>>;
let failedId: string;
beforeAll(async () => {
  stage = await startStage();
});
afterAll(() => stage?.close());
afterEach(() => expect(stage.faults.splice(0)).toEqual([]));

test('refuses a wrong token, and keeps a right one where scripts cannot read it', async () => {
  const { page, open } = stage;
  await open('');
  await stage.signIn('a-token-that-is-wrong');
  await shows(page.getByRole('alert'), /token/);
  await stage.signIn(TOKEN);
  await shows(page.locator('main'), 'Nothing needs attention');
  expect(await page.evaluate(() => document.cookie + JSON.stringify([localStorage, sessionStorage]))).not.toMatch(
    /token|session/,
  );
});

test('says on each empty page what to do next', async () => {
  for (const [path, advice] of [
    ['schedules', 'ajc cron add'],
    ['tasks', 'ajc task add'],
    ['schedules/absent', 'Not found'],
    ['nowhere', 'No such page'],
  ] as const) {
    await stage.open(path);
    await shows(stage.page.locator('main'), advice);
  }
});

test('the overview follows the system live, with what needs attention first', async () => {
  const { ajc, page, open, card, row } = stage;
  await open('');
  await ajc.queues.add({ name: 'IDLE' });
  await ajc.schedules.add({
    name: 'invoices',
    schedule: '30 2 1 1 *',
    timezone: 'Europe/Berlin',
    type: 'invoice',
    payload: { comment: MARKUP, password: SECRET },
  });
  await shows(card('Needs attention'), 'No scheduler leads');

  await startDaemons(ajc);
  failedId = (await ajc.schedules.trigger('invoices')).id;
  await ajc.tasks.enqueueAndWait({ type: 'report' });
  for (const type of ['idle:a', 'idle:b', 'idle:c']) await ajc.tasks.enqueue({ type, queue: 'IDLE' });

  await shows(card('Needs attention'), `Schedule invoices failed its last run: ${MARKUP}`);
  await shows(card('Needs attention'), 'Queue IDLE has 3 ready tasks and no worker');
  await shows(card('Finished tasks'), /1 completed\s+1 failed/);
  await shows(card('Next runs'), /invoices\s+in \d/);
  await shows(card('Queues'), /IDLE\s+3\s+0/);
  await shows(row('first'), 'leader');
  await shows(row('second'), 'follower');
  await shows(row('labourer'), '0 of 10 busy');
  expect(await page.getByRole('region').first().getAttribute('aria-label')).toBe('Needs attention');
});

test("a task's page shows each try's error, with markup as text and secrets masked", async () => {
  const { page, card, open } = stage;
  await card('Needs attention').getByRole('link', { name: 'Task', exact: true }).click();
  await shows(card('Details'), failedId);
  await shows(card('Errors'), /Try 2.*<b>bold<\/b>.*Try 1.*refused password=\[masked]/s);
  await shows(card('Progress'), '"sent": 41');
  await shows(card('Payload'), MARKUP);
  await shows(card('Payload'), '"password": "[masked]"');
  expect(await page.locator('img, b').count()).toBe(0);
  expect(await page.content()).not.toContain(SECRET);

  await open('tasks?state=failed');
  await shows(page.locator('tbody'), /^\s*invoice\s.*terminated/s);
  await open('tasks?state=complete');
  await page.getByRole('link', { name: 'report' }).click();
  await shows(card('Result'), /"pages": 7,\s+"token": "\[masked]"/);
});

test('creates a schedule, previewing its runs and pointing at a wrong field', async () => {
  const { ajc, page, open, card, field, button } = stage;
  await open('schedules');
  await page.getByRole('link', { name: 'New schedule' }).click();
  await field('Name').fill('yearly');
  await field('Task type').fill('report');
  await field('Schedule').fill('60 9 1 6 *');
  await shows(card('Preview'), /minute 60 .* out of range/);
  await field('Schedule').fill('0/15 * * * ? *');
  await shows(card('Preview'), /looks written for AWS EventBridge.*Every 15 minutes/);
  await field('Schedule').fill('15 9 1 6 *');
  await field('Time zone').fill('Asia/Tokyo');
  await shows(card('Preview'), /1 Jun \d{4}, 09:15:00 GMT\+9/);

  await field('Payload').fill('{"id": ');
  await button('Create schedule').click();
  await shows(page.getByRole('alert'), 'must be JSON');
  await field('Payload').fill('{"id": 9007199254740993, "city": "東京"}');
  await page.getByText('Retries, limits and policies').click();
  await field('Timeout').fill('5');
  await button('Create schedule').click();
  await shows(page.getByRole('alert'), 'needs a unit');
  expect(await field('Timeout').getAttribute('aria-invalid')).toBe('true');
  await field('Timeout').fill('5m');
  await field('Tries').fill('3');
  await button('Create schedule').click();

  await shows(card('Definition'), /CRON_TZ=Asia\/Tokyo 15 9 1 6 \*.*Timeout\s+5m/s);
  await shows(card('Payload'), /"id": 9007199254740993,\s+"city": "東京"/);
  expect(await ajc.schedules.get('yearly')).toMatchObject({ type: 'report', maxTries: 3 });
});

test("an edit writes no mask back, and keeps somebody else's change", async () => {
  const { ajc, page, open, card, field, button } = stage;
  await open('schedules/invoices/edit');
  const masked = await field('Payload').inputValue();
  expect(masked).toContain('[masked]');
  await field('Payload').fill(masked.replace('comment', 'remark'));
  await button('Save changes').click();
  await shows(page.getByRole('alert'), 'Replace each [masked]');

  await ajc.schedules.update('invoices', { maxTries: 4 });
  await field('Payload').fill(masked);
  await field('Schedule').fill('45 3 1 1 *');
  await button('Save changes').click();
  await shows(card('Definition'), 'CRON_TZ=Europe/Berlin 45 3 1 1 *');
  expect(await ajc.schedules.get('invoices')).toMatchObject({
    maxTries: 4,
    payload: { comment: MARKUP, password: SECRET },
  });
});

test('lists schedules in words and in the chosen zone, and keeps a search in the URL', async () => {
  const { page, open, row, field } = stage;
  await open('schedules');
  await shows(row('invoices'), /03:45.*January.*08:15:00 GMT\+5:30.*last: terminated/s);
  await field('Show times in').selectOption('UTC');
  await shows(row('invoices'), '02:45:00 UTC');
  await field('Search').pressSequentially('year');
  await row('invoices').waitFor({ state: 'detached' });
  await page.reload();
  await shows(page.locator('tbody'), /^\s*yearly/);
  expect(await field('Search').inputValue()).toBe('year');
});

test('triggers, pauses, resumes and deletes a schedule, asking first', async () => {
  const { ajc, page, open, card, field, button, confirm } = stage;
  await open('schedules/yearly');
  await button('Trigger').click();
  await confirm('Trigger');
  await shows(card('History'), /complete.*trigger/s);
  await ajc.schedules.trigger('yearly');
  await shows(card('Durations'), /median \d.*longest \d/);

  await button('Pause').click();
  await field('Note (optional)').fill(MARKUP);
  await confirm('Pause');
  await shows(page.locator('main'), `Note: ${MARKUP}`);
  await button('Resume').click();
  await shows(card('Next runs'), '09:15');

  // Enter alone takes the harmless way out.
  await button('Delete').press('Enter');
  await shows(page.getByRole('dialog'), 'Delete yearly?');
  await page.keyboard.press('Enter');
  await page.getByRole('dialog').waitFor({ state: 'hidden' });
  expect((await ajc.schedules.get('yearly')).name).toBe('yearly');
  await button('Delete').click();
  await confirm('Delete');
  await shows(page.locator('h1'), 'Schedules');
  expect((await ajc.schedules.list()).map(({ name }) => name)).toEqual(['invoices']);
});

test('lists failing schedules first, filters them, and acts on many at once', async () => {
  const { ajc, page, open, row, card, field, button, confirm } = stage;
  const names = () => page.locator('tbody td.lead > a').allInnerTexts();
  const listed = (...expected: string[]) => expect.poll(names, { timeout: 30_000 }).toEqual(expected);
  for (const [name, tag] of [
    ['a', 'bill'],
    ['b', 'billing'],
  ])
    await ajc.schedules.add({ name, schedule: '@yearly', type: 'report', tags: [tag] });
  await open('schedules');
  await listed('invoices', 'a', 'b');
  await field('Sort by').selectOption('name');
  await listed('a', 'b', 'invoices');
  await field('Last outcome').selectOption('failed');
  await listed('invoices');
  await field('Last outcome').selectOption('');
  await page.getByRole('link', { name: 'bill', exact: true }).click();
  await listed('a');
  await field('Tag').fill('');
  await listed('a', 'b', 'invoices');

  await field('Select a').check();
  await button('Pause').click();
  await field('Until (optional)').fill('2091-01-05 09:00');
  await confirm('Pause 1 schedule');
  await shows(row('paused'), /until 5 Jan.* 09:00:00 UTC/);
  await button('Pause all').click();
  await confirm('Pause all');
  await shows(page.getByRole('status'), 'Paused 2 schedules; 1 paused already');
  await button('Resume all').click();
  await confirm('Resume all');
  await shows(page.getByRole('status'), 'Resumed 2 schedules; 1 still paused');
  await open('schedules/b');
  await shows(card('Changes'), /the dashboard from 127.0.0.1\s+paused: true → none.*Added/s);

  await open('schedules');
  for (const name of ['a', 'b']) await field(`Select ${name}`).check();
  await button('Delete').click();
  await confirm('Delete 2 schedules');
  await listed('invoices');
});

test('finds a task by its id and by its time', async () => {
  const { page, open, field } = stage;
  await open('tasks');
  await field('Task id').fill(failedId);
  await shows(page.locator('main'), /invoice.*1 task on this page/s);
  await field('Created before').fill('1h ago');
  await shows(page.locator('main'), 'No task matches');
  await field('Created before').fill('');
  await field('Created since').fill('1h ago');
  await shows(page.locator('main'), '1 task on this page');
  await open('schedules');
});

test('lists a schedule that cannot be read, and deletes it', async () => {
  const { page, button, confirm } = stage;
  const raw = await openRaw(stage.natsUrl);
  await raw.put('$KV.CHORIA_AJ_CONFIGURATION.scheduled_tasks.broken', 'not JSON');
  await shows(page.locator('details'), /1 schedule cannot be read.*broken/s);
  await button('Delete').click();
  await confirm('Delete');
  await page.locator('details').waitFor({ state: 'detached' });
});

test('cancels, retries and deletes the selected tasks', async () => {
  const { ajc, page, open, row, field, button, confirm } = stage;
  const states = async () =>
    (await ajc.tasks.list({ queue: 'IDLE' })).map(({ type, state }) => `${type} ${state}`).sort();
  await open('tasks');
  await field('Queue').fill('IDLE');
  await shows(page.locator('main'), '3 tasks on this page');
  await field('Select all').click();
  await button('Cancel').click();
  await confirm('Cancel 3 tasks');
  await shows(row('idle:a'), 'cancelled');

  for (const type of ['idle:a', 'idle:b']) await row(type).getByRole('checkbox').check();
  await button('Retry').click();
  await confirm('Retry 2 tasks');
  await shows(page.getByRole('status'), 'Retried 2 tasks');
  expect(await states()).toEqual([
    expect.stringMatching(/a (new|retry)/),
    expect.stringMatching(/b (new|retry)/),
    'idle:c expired',
  ]);

  await row('idle:c').getByRole('checkbox').check();
  await button('Delete').click();
  await confirm('Delete 1 task');
  await row('idle:c').waitFor({ state: 'detached' });
  expect(await states()).toHaveLength(2);
});

test('pauses, purges and resumes a queue', async () => {
  const { ajc, page, open, row, button, confirm } = stage;
  await open('queues');
  await button('Pause', row('IDLE')).click();
  await confirm('Pause');
  await shows(row('IDLE'), /paused\s+2\s/);
  await button('Purge', row('IDLE')).click();
  await confirm('Purge');
  await shows(page.getByRole('status'), 'Cancelled 2 tasks in IDLE');
  await button('Resume', row('IDLE')).click();
  await button('Pause', row('IDLE')).waitFor();
  expect(await ajc.queues.get('IDLE')).toMatchObject({ paused: false, ready: 0 });
});

test('reads again at a bounded rate however many events arrive, and pages through tasks', async () => {
  const { ajc, page, open, row } = stage;
  let reads = 0;
  page.on('request', (request) => request.url().includes('/v1/queues') && reads++);
  const began = performance.now();
  for (let count = 1; count <= 3; count++) {
    for (let index = 0; index < 20; index++) await ajc.tasks.enqueue({ type: 'flood', queue: 'IDLE' });
    await shows(row('IDLE'), new RegExp(`IDLE\\s+${20 * count}\\s`));
  }
  expect(reads).toBeLessThanOrEqual(2 + (performance.now() - began) / 2000);

  await open('tasks?type=flood');
  await shows(page.locator('main'), '50 tasks on this page');
  await page.getByRole('link', { name: 'Next page' }).click();
  await shows(page.locator('main'), '10 tasks on this page');
});

test('no page is wider than a phone', async () => {
  const { page, open } = stage;
  await page.setViewportSize({ width: 360, height: 740 });
  for (const path of [
    '',
    'schedules',
    'schedules/invoices',
    'schedules/invoices/edit',
    'tasks',
    `tasks/${failedId}`,
    'queues',
  ]) {
    await open(path);
    await page.locator('main .card').first().waitFor();
    expect(await page.evaluate(() => document.documentElement.scrollWidth), path).toBeLessThanOrEqual(360);
  }
  await page.setViewportSize({ width: 1280, height: 720 });
});

test('tells which connection is lost, keeps the page, and catches up afterwards', async () => {
  const { ajc, page, link, row } = stage;
  const notice = page.locator('.notice');
  link.cut();
  await shows(notice, 'lost its connection to NATS');
  link.restore();
  await notice.waitFor({ state: 'detached' });

  await stage.stopServer();
  await shows(notice, 'connection to the server is lost');
  await ajc.queues.add({ name: 'MEANWHILE' });
  await shows(row('IDLE'), '60');
  await stage.startServer();
  await notice.waitFor({ state: 'detached' });
  await row('MEANWHILE').waitFor();
});

test('shows the last 25 runs of a schedule, and the older ones when asked', async () => {
  const { ajc, page, open, card } = stage;
  await ajc.schedules.add({ name: 'busy', schedule: '@yearly', type: 'invoice', queue: 'IDLE' });
  for (let n = 0; n < 27; n++) await ajc.schedules.trigger('busy');
  const rows = card('History').locator('tbody tr');
  const older = page.getByRole('link', { name: 'Show up to 100' });
  await open('schedules/busy');
  await older.waitFor();
  expect(await rows.count()).toBe(25);
  await older.click();
  await rows.nth(26).waitFor();
  expect([await rows.count(), await older.count()]).toEqual([27, 0]);
});

test('a calendar is made and edited, and the form of a schedule previews what it moves', async () => {
  const { ajc, page, open, button, field, card, row } = stage;
  await open('new-calendar');
  await field('Name').fill('holidays');
  await field('Dates').fill('2090-01-02\n2090-02-30');
  await button('Create calendar').click();
  await shows(page.getByRole('alert'), 'names a day that the calendar does not have');
  await field('Dates').fill('2090-01-02');
  await button('Create calendar').click();
  await row('holidays').getByRole('link').click();
  await field('Windows').fill('sat,sun');
  await button('Save changes').click();
  await shows(row('holidays'), 'sat,sun');

  await open('new-schedule');
  await field('Name').fill('payroll');
  await field('Task type').fill('invoice');
  await field('Schedule').fill('@every 1 month');
  await field('Start').fill('2090-01-01 09:00');
  await field('Except').fill('holidays');
  await field('On except').selectOption('next');
  await shows(
    card('Preview'),
    'Every month, from 2090-01-01 09:00:00 UTC; or on the next day that the calendar holidays',
  );
  await button('Create schedule').click();
  await page.getByRole('heading', { name: 'payroll' }).waitFor();
  expect((await ajc.schedules.get('payroll')).nextRunAt).toEqual(new Date('2090-01-03T09:00:00Z'));
});

test('a calendar takes its dates from an iCalendar file, when it is made and later', async () => {
  const { ajc, page, open, button, field, row } = stage;
  const choose = (text: string) =>
    field('iCalendar file').setInputFiles({ name: 'off.ics', mimeType: 'text/calendar', buffer: Buffer.from(text) });
  const ics = (day: string) => `BEGIN:VCALENDAR\nBEGIN:VEVENT\nDTSTART;VALUE=DATE:${day}\nEND:VEVENT\nEND:VCALENDAR`;
  await open('new-calendar');
  await field('Name').fill('closures');
  await choose('<html>');
  await button('Create calendar').click();
  await shows(page.getByRole('alert'), 'not an iCalendar file');
  await choose(ics('20900501'));
  await button('Create calendar').click();
  await row('closures').getByRole('link').click();
  await choose(ics('20901003'));
  await button('Save changes').click();
  await shows(row('closures'), '2090-10-03');
  expect((await ajc.calendars.get('closures')).dates).toEqual(['2090-05-01', '2090-10-03']);
});

test('a read-only sign-in is offered no change, and one that ends leads back to the form', async () => {
  const { page, open, button, field } = stage;
  await button('Sign out').click();
  await stage.signIn(READ_ONLY);
  await shows(page.getByRole('banner'), 'read-only');
  expect(await page.getByRole('dialog').count(), 'questions left from before').toBe(0);
  for (const path of [
    'schedules',
    'schedules/invoices',
    'tasks',
    `tasks/${failedId}`,
    'queues',
    'calendars/holidays',
  ]) {
    await open(path);
    await page.locator('main .card').first().waitFor();
    const controls = page.locator('main').locator('button, [type=checkbox], [href$=edit], [href$=new-schedule]');
    expect(await controls.count(), path).toBe(0);
  }
  await page.context().clearCookies();
  await open('schedules');
  await field('Token').waitFor();
});
