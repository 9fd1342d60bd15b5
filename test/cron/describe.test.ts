import { expect, it } from 'vitest';
import { describeSchedule } from '../../src/cron/describe.js';
import { parseSchedule } from '../../src/cron/parse.js';

it.each([
  ['* * * * *', 'Every minute (UTC)'],
  ['*/10 * * * * *', 'Every 10 seconds (UTC)'],
  ['*/25 * * * *', 'At 0, 25, and 50 minutes past the hour (UTC)'],
  ['@midnight', 'At 00:00, every day (UTC)'],
  ['@yearly', 'At 00:00, on day 1 of the month, only in January (UTC)'],
  ['TZ=Europe/Berlin 30 18 * * MON-fri', 'At 18:30, Monday through Friday (Europe/Berlin)'],
  ['0 0 * * 0,7', 'At 00:00, only on Sunday (UTC)'],
  ['30 4 1,15 * 5', 'At 04:30, on day 1 and 15 of the month or on Friday (UTC)'],
  ['0 0 */1 * 1', 'At 00:00, only on Monday (UTC)'],
  ['0 0 1-31 * 1', 'At 00:00, every day (UTC)'],
  ['0 0 L * 1#2', 'At 00:00, on the last day of the month or on the second Monday of the month (UTC)'],
  ['*/20 0 9 * * *', 'Every 20 seconds, on the hour, at 09:00 (UTC)'],
  ['0 9 15W * *', 'At 09:00, on the weekday nearest day 15 of the month (UTC)'],
  ['0 9 L-3,LW * *', 'At 09:00, 3 days before the last day of the month or on the last weekday of the month (UTC)'],
  ['0 9 13 * &fri', 'At 09:00, on day 13 of the month, but only on Friday (UTC)'],
  ['0 22-6 * * *', 'Every hour, at 00:00 through 06:00, 22:00, and 23:00 (UTC)'],
  ['0 0 9 1 1 * 2027', 'At 09:00, on day 1 of the month, only in January, only in 2027 (UTC)'],
  ['0 0 9 * * * 2028-2036/4', 'At 09:00, every day, every 4 years from 2028 through 2036 (UTC)'],
  ['@every 2 weeks', 'Every 2 weeks after it is added (UTC)'],
  ['0 9 * * mon; @every 90s', 'At 09:00, only on Monday (UTC); and every 1m30s'],
  ['@every 90s', 'Every 1m30s'],
  ['@after 10m', '10m after the previous task finishes'],
  ['TZ=Europe/Berlin @at 2027-01-05T09:00:00Z', 'Once, at 2027-01-05 10:00:00 +01:00 (Europe/Berlin)'],
])('puts %j in words', (text, words) => {
  expect(describeSchedule(text)).toBe(words);
});

it('gives the time that H takes for a name, and says so when it has no name', () => {
  const slot = parseSchedule('H H * * *', { name: 'report', createdAt: 0 }).next(0)!;
  const time = new Date(slot).toISOString().slice(11, 16);
  expect(describeSchedule('H H * * *', 'report')).toBe(`At ${time}, every day (UTC)`);
  expect(describeSchedule('H H * * *')).toContain('H depends on the name');
});
