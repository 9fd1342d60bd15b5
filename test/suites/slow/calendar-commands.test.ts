import { expect } from 'vitest';
import { refuses, succeeds } from '../../cli/outcome.js';
import { startSystem } from '../../support/client.js';
import { overlapping } from '../../support/overlap.js';
import { runAjc } from '../../support/process.js';
import { tempFile } from '../../support/temp.js';

const icsOf = (...lines: string[]) =>
  tempFile('days.ics', ['BEGIN:VCALENDAR', 'BEGIN:VEVENT', ...lines, 'END:VEVENT', 'END:VCALENDAR'].join('\r\n'));

overlapping('a calendar is added, used, previewed, changed and deleted by commands', async () => {
  const at = { url: (await startSystem()).server.url };
  const run = async (line: string, ...more: string[]) => (await succeeds([...line.split(' '), ...more], at)).stdout;
  const ics = icsOf('DTSTART;VALUE=DATE:20900130');
  expect(await run('calendar add off --date 2090-01-31 --window sat,sun --ics', ics)).toMatch(
    /Dates: 2090-01-30\n +2090-01-31\n +Windows: sat,sun\n/,
  );
  const timing = ['--start', '2090-01-01', '--except', 'off', '--on-except', 'previous'];
  expect(await run('cron add close', '0 17 L * *', 'books', ...timing)).toMatch(
    /previous day that the calendar off allows.*Next Runs: 2090-01-27 17:00/s,
  );
  await run('calendar update off --remove 2090-01-30');
  expect(JSON.parse(await run('cron next', '0 17 L * *', ...timing, '--count=1', '--json'))).toEqual([
    '2090-01-30T17:00:00Z',
  ]);
  expect(await run('calendar list')).toMatch(/off +│ 1 +│ 2090-01-31 +│ sat,sun +│ close/);
  expect(await refuses(['calendar', 'delete', 'off', '-f'], at)).toContain('is in use by close');
  await run('cron update close --no-except');
  await run('calendar delete off -f');
  expect(await run('calendar list')).toBe('No calendars found\n');
});

overlapping('cron next counts an interval from --start with no server', async () => {
  const line = ['cron', 'next', '@every 1h', '--start', '2090-01-05 16:44', '--count=2', '--json'];
  expect(JSON.parse((await succeeds(line, {})).stdout)).toEqual(['2090-01-05T16:44:00Z', '2090-01-05T17:44:00Z']);
});

overlapping('an iCalendar rule that never comes true is refused, and hangs nothing', async () => {
  const ics = icsOf('DTSTART;VALUE=DATE:20270101', 'RRULE:FREQ=DAILY;BYMONTH=2;BYMONTHDAY=30');
  const at = { url: (await startSystem()).server.url };
  expect(await refuses(['calendar', 'add', 'never', '--ics', ics], at)).toContain('on a day that never comes');
});

overlapping('update names the schedule, not a flag, when an old scheduler could not fire it', async () => {
  const { ajc, raw, server } = await startSystem();
  await ajc.calendars.upsert({ name: 'off', windows: ['sat,sun'] });
  await ajc.schedules.upsert({ name: 'report', schedule: '@daily', type: 'report' });
  const old = { id: 'a', role: 'scheduler', name: 'a', host: 'h', pid: 1, version: '0.1.0', started: new Date() };
  await raw.put('$KV.CHORIA_AJ_PROCESSES.a', JSON.stringify(old));
  const { stderr } = await runAjc(['cron', 'update', 'report', '--except', 'off'], { url: server.url });
  expect(stderr).toContain('error: the schedule "report" has a calendar');
});
