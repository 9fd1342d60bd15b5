import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { expect } from 'vitest';
import { commandHandler, httpHandler, type Task } from '../../src/index.js';
import { fileOf } from '../ascode/support.js';
import { atEnd } from '../support/overlap.js';
import { until } from '../support/wait.js';
import { at, CONFIGURATION, test } from './world.js';

// The world starts on Wednesday, 2 January 2030.
const day = (number: number) => at('00:00', number).slice(0, 10);
const brief = (runs: any[]) => runs.map(({ slot, outcome, calendar }) => [slot, calendar ?? outcome]);

test('the history names the calendar that skipped a slot, once for a whole day, and across a failover', async (world) => {
  const { ajc } = world;
  await ajc.calendars.add({ name: 'holidays', dates: [day(3)] });
  await ajc.calendars.add({ name: 'lunch', windows: ['12:00-13:00'] });
  await world.add('report', '0 9,12,15 * * *', { except: ['holidays', 'lunch'], catchup: 'all', limit: 10 });
  const first = await world.leader();
  await world.passTo(at('09:00', 3));
  first.kill();
  world.clock.stepTo(at('15:00', 4));
  await world.leader();
  await world.settled();

  const runs = await world.runs('report');
  expect(brief(runs)).toEqual([
    [at('09:00'), 'fired'],
    [at('12:00'), 'lunch'],
    [at('15:00'), 'fired'],
    [at('09:00', 3), 'holidays'],
    [at('09:00', 4), 'fired'],
    [at('12:00', 4), 'lunch'],
    [at('15:00', 4), 'fired'],
  ]);
  expect(runs[3].reason).toBe(
    `excluded by the calendar holidays, as are the 2 slot(s) after it until ${at('00:00', 4)}, unless it is edited`,
  );
  expect((await ajc.schedules.history('report'))[1]).toMatchObject({ outcome: 'skipped', calendar: 'lunch' });
});

test('a backlog that lines up is not broken by a day off', async (world) => {
  await world.ajc.calendars.add({ name: 'off', dates: [day(4)] });
  await world.add('line', '0 9 * * *', { except: ['off'], catchup: 'all', overlap: 'queue' });
  world.clock.stepTo(at('12:00', 5));
  await world.leader();
  await world.settled();
  expect(await world.slots('line')).toEqual([2, 3, 5].map((number) => at('09:00', number)));
});

test('a day off does not hide the failure before it', async (world) => {
  await world.ajc.calendars.add({ name: 'off', dates: [day(3)] });
  for (const name of ['good', 'bad']) await world.add(name, '0 9 * * *', { except: ['off'] });
  await world.leader();
  const worker = await world.worker();
  await world.passTo(at('09:00'));
  await worker.complete((await world.tasks('good'))[0].id);
  await worker.fail((await world.tasks('bad'))[0].id);
  await world.passTo(at('09:00', 3));
  expect((await world.ajc.schedules.list()).map(({ lastRun }) => lastRun)).toMatchObject([
    { task: { state: 'terminated' } },
    { calendar: 'off' },
  ]);
});

test('catch-up and backfill see only the slots that the calendar allows', async (world) => {
  await world.ajc.calendars.add({ name: 'weekend', windows: ['sat,sun'] });
  await world.add('daily', '0 9 * * *', { except: ['weekend'] });
  world.clock.stepTo(at('12:00', 6));
  await world.leader();
  await world.settled();
  const runs = await world.runs('daily');
  expect(brief(runs)).toEqual([
    [at('09:00', 3), 'missed'],
    [at('09:00', 4), 'fired'],
    [at('09:00', 5), 'weekend'],
    [at('09:00', 6), 'weekend'],
  ]);
  expect(runs[0].count).toBe(2);
  await world.ajc.schedules.backfill('daily', { from: day(2), to: at('11:00', 6) });
  expect(await world.slots('daily')).toEqual([2, 3, 4].map((number) => at('09:00', number)));
});

test('editing a calendar while no scheduler runs neither fires the past nor loses a slot', async (world) => {
  const { calendars } = world.ajc;
  await calendars.add({ name: 'closed', dates: [day(2), day(4)] });
  await world.add('daily', '0 9 * * *', { except: ['closed'], catchup: 'all' });
  world.clock.stepTo(at('12:00', 3));
  await calendars.update('closed', { add: { dates: [day(3), day(5)] }, remove: [day(2), day(4)] });
  world.clock.stepTo(at('12:00', 5));
  await world.ajc.schedules.update('daily', { except: null });
  await calendars.delete('closed');
  await world.leader();
  await world.passTo(at('09:00', 6));
  expect(await world.slots('daily')).toEqual([3, 4, 6].map((number) => at('09:00', number)));
});

test('a leader follows edits, and a slot that was moved and has fired does not fire again', async (world) => {
  const { calendars } = world.ajc;
  await calendars.add({ name: 'closed', dates: [`${day(4)}..${day(5)}`] });
  await world.add('early', '0 9 5 * *', { except: ['closed'], onExcept: 'previous' });
  await world.add('late', '0 9 4 * *', { except: ['closed'], onExcept: 'next' });
  await world.add('trapped', '0 9 7 * *', { except: ['closed'], onExcept: 'previous' });
  await world.leader();
  await world.passTo(at('09:00', 3));
  await world.passTo(at('12:00', 4));
  await calendars.upsert({ name: 'closed' });
  await world.passTo(at('09:00', 6));
  await world.passTo(at('12:00', 6));
  await calendars.upsert({ name: 'closed', dates: [day(7)] });
  await world.passTo(at('09:00', 7));
  expect(brief(await world.runs('early'))).toEqual([[at('09:00', 3), 'fired']]);
  expect(brief(await world.runs('late'))).toEqual([[at('09:00', 6), 'fired']]);
  expect(await world.runs('trapped')).toMatchObject([{ reason: expect.stringContaining('no day left to move it to') }]);
});

test('a calendar must exist to be used, and must be unused to be deleted', async ({ ajc, add }) => {
  await ajc.calendars.add({ name: 'holidays', dates: [day(3)] });
  await expect(ajc.calendars.add({ name: 'holidays' })).rejects.toMatchObject({ code: 'duplicate' });
  await expect(add('a', '@daily', { except: ['holiday'] })).rejects.toThrow('did you mean "holidays"?');
  await expect(add('a', '@daily', { onExcept: 'next' })).rejects.toThrow('needs a calendar');
  await add('a', '@daily', { except: ['holidays'], onExcept: 'next' });
  await expect(ajc.calendars.delete('holidays')).rejects.toThrow('in use by a;');
  expect(await ajc.schedules.update('a', { except: null })).toMatchObject({ onExcept: 'skip' });
  await ajc.calendars.delete('holidays');
  expect([await ajc.calendars.list(), await ajc.workflows.list()]).toEqual([[], []]);
  await expect(ajc.schedules.update('a', { except: ['holidays'] })).rejects.toMatchObject({ code: 'not_found' });

  await ajc.calendars.add({ name: 'holidays' });
  await Promise.all([4, 5, 6].map((number) => ajc.calendars.update('holidays', { add: { dates: [day(number)] } })));
  expect((await ajc.calendars.get('holidays')).dates).toEqual([4, 5, 6].map(day));
});

test('doctor tells of a calendar that runs out, and of one that is lost, which stops only its schedules', async (world) => {
  const { ajc, raw } = world;
  const troubles = async () => (await ajc.doctor()).findings.filter(({ message }) => message.includes('calendar'));
  await ajc.calendars.add({ name: 'holidays', dates: ['2030-01-01', '2030-12-25'] });
  await ajc.calendars.add({ name: 'unused', dates: ['2020-01-01'] });
  await world.add('careful', '0 9 * * *', { except: ['holidays'] });
  await world.add('other', '0 9 * * *');
  expect(await troubles()).toEqual([]);
  await ajc.calendars.update('holidays', { remove: ['2030-12-25'] });
  expect(await troubles()).toMatchObject([
    { status: 'warning', message: expect.stringContaining('"holidays" (ran out on 2030-01-01)') },
  ]);

  const { logged } = await world.leader();
  await raw.jsm.streams.purge(CONFIGURATION, { filter: '$KV.CHORIA_AJ_CONFIGURATION.workflows.*' });
  await logged('Schedule careful fires nothing');
  await world.passTo(at('09:00'));
  expect([await world.slots('careful'), await world.slots('other')]).toEqual([[], [at('09:00')]]);
  expect(await troubles()).toMatchObject([{ status: 'fault' }]);
});

test('a file declares, changes and prunes calendars, and an export restores every slot', async (world) => {
  const { ajc } = world;
  const ics = fileOf('BEGIN:VCALENDAR\nBEGIN:VEVENT\nDTSTART;VALUE=DATE:20300103\nEND:VEVENT\nEND:VCALENDAR\n');
  const file = (calendars: string, except: string) =>
    fileOf(`name: shop
calendars: { ${calendars} }
schedules:
  both: { schedule: ['0 9 * * thu', '0 7 * * sat'], type: job, ${except} }
  fortnightly: { schedule: every 2 weeks, type: job, start: 2029-12-24 09:00, timezone: Europe/Berlin }
`);
  const changes = async (path: string) =>
    (await ajc.apply(path, { prune: true })).changes.map(({ action, name, fields }) => [action, name, ...fields]);
  const first = file(`off: { ics: ${ics}, dates: 2030-01-04, windows: [12-25] }`, 'except: off');
  expect(await changes(first)).toEqual(['off', 'both', 'fortnightly'].map((name) => ['create', name]));
  expect(await changes(first)).toEqual([]);

  const nextRuns = async () => (await ajc.schedules.list()).map(({ nextRunAt }) => nextRunAt);
  const expected = [new Date(at('07:00', 5)), new Date(at('08:00', 7))];
  expect(await nextRuns()).toEqual(expected);
  const exported = fileOf(await ajc.export());
  expect(await changes(exported)).toEqual([]);

  await expect(changes(file('new: {}', 'except: of'))).rejects.toThrow(/4: schedule "both".*did you mean "off"/);
  await expect(changes(file('new: { dates: [2030-02-30] }', ''))).rejects.toThrow(/2: calendar "new": date/);
  expect(await changes(file('off: { dates: [2030-01-04, 2030-01-05], windows: 12-25 }', 'except: off'))).toEqual([
    ['update', 'off', { field: 'dates', from: '2030-01-03', to: '2030-01-05' }],
  ]);
  expect(await changes(file('', 'except: off'))).toEqual([]);
  expect((await changes(file('', ''))).at(-1)).toEqual(['delete', 'off']);

  for (const name of ['both', 'fortnightly']) await ajc.schedules.delete(name);
  await ajc.apply(exported);
  expect(await nextRuns()).toEqual(expected);
});

test("each kind of handler is told the schedule's zone and its previous slot", async (world) => {
  const { ajc } = world;
  const told: string[] = [];
  const server = createServer(({ headers }, response) => {
    told.push(`http ${headers['ajc-task-timezone']} ${headers['ajc-task-previous-slot']}`);
    response.end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  atEnd(() => server.close());
  const handlers = {
    function: ({ timezone, previousSlot }: Task) => told.push(`function ${timezone} ${previousSlot?.toISOString()}`),
    command: commandHandler({ command: 'printf "%s %s" "$AJC_TASK_TIMEZONE" "$AJC_TASK_PREVIOUS_SLOT"' }),
    http: httpHandler({ url: `http://127.0.0.1:${(server.address() as AddressInfo).port}` }),
  };
  await ajc.calendars.add({ name: 'off', windows: ['01-01'] });
  await ajc.workflows.upsert({ name: 'flow', steps: [{ name: 'only', type: 'function' }] });
  const berlin = { timezone: 'Europe/Berlin', except: ['off'] };
  await world.add('flow', '0 9 * * *', { type: undefined, workflow: 'flow', overlap: 'skip' });
  for (const type of Object.keys(handlers)) await world.add(type, '0 10 * * *', { type, ...berlin });
  await world.leader();
  await world.passTo(at('09:00'));
  await ajc.worker({ handlers });
  const [{ id }] = await world.tasks('command');
  expect((await ajc.tasks.wait(id)).result).toBe('Europe/Berlin 2029-12-31T09:00:00Z');
  await until(() => told.length === 3);
  expect(told.sort()).toEqual([
    'function Europe/Berlin 2029-12-31T09:00:00.000Z',
    'function UTC 2030-01-01T09:00:00.000Z',
    'http Europe/Berlin 2029-12-31T09:00:00Z',
  ]);

  await ajc.schedules.backfill('command', { from: '2029-12-30', to: '2030-01-02' });
  const previous = (await world.tasks('command')).map((task) => task.previous_slot);
  expect(previous).toEqual([29, 30, 31].map((date) => `2029-12-${date}T09:00:00Z`));
});
