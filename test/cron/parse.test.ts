import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { formatInstant } from '../../src/base/clock.js';
import { AjcError } from '../../src/base/errors.js';
import { describeSchedule } from '../../src/cron/describe.js';
import { normalizeSchedule, parseSchedule, withoutZone, zoneOf } from '../../src/cron/parse.js';
import { nextSlots } from '../../src/cron/slots.js';

const now = Date.parse('2027-01-01T00:00:00Z');
const seed = { name: 'report', createdAt: now };
const upcoming = (text: string, count: number, name = seed.name) =>
  nextSlots(parseSchedule(text, { ...seed, name }), now, count).map(formatInstant);

describe('normalizeSchedule', () => {
  it.each([
    ['  0\t9  * * MON-fri ', undefined, '0 9 * * MON-fri'],
    ['Daily', undefined, '@daily'],
    ['every  10s', undefined, '@every 10s'],
    ['every 3Days', undefined, '@every 3 days'],
    ['every month', undefined, '@every 1 month'],
    ['@every 2 hours', undefined, '@every 2h'],
    ['@minutely', undefined, '* * * * *'],
    ['0 9 * * 1-5;daily; 0 9 * * 1-5;', 'UTC', 'CRON_TZ=UTC 0 9 * * 1-5; @daily'],
    ['AFTER 1h30m', undefined, '@after 1h30m'],
    ['tz=europe/berlin  @HOURLY', undefined, 'TZ=Europe/Berlin @hourly'],
    ['0 9 * * *', 'Asia/Kolkata', 'CRON_TZ=Asia/Kolkata 0 9 * * *'],
    ['0 9 * * *', 'utc', 'CRON_TZ=UTC 0 9 * * *'],
    ['TZ=US/Eastern 0 9 * * *', 'America/New_York', 'CRON_TZ=America/New_York 0 9 * * *'],
    ['at 2027-01-05 09:00', 'Europe/Berlin', 'CRON_TZ=Europe/Berlin @at 2027-01-05T08:00:00Z'],
    ['TZ=Asia/Tokyo @at 2027-01-05', undefined, 'TZ=Asia/Tokyo @at 2027-01-04T15:00:00Z'],
    ['@at in 10m', undefined, '@at 2027-01-01T00:10:00Z'],
    ['@at +1ms', undefined, '@at 2027-01-01T00:00:01Z'],
  ])('stores %j in zone %s as %j', (text, timezone, stored) => {
    expect(normalizeSchedule(text, { timezone, now })).toBe(stored);
  });

  it.each([
    ['60 * * * *', 'minute 60 in "60 * * * *" is out of range (0-59)'],
    ['0 0 * * 1-8', 'day of week 8 in "0 0 * * 1-8" is out of range (0-7)'],
    ['H(0-60) * * * *', 'minute 60 in "H(0-60) * * * *" is out of range (0-59)'],
    ['0 0 * * 1#6', 'has a week that is out of range (1-5)'],
    ['0 0 W * *', 'day of month "W" in "0 0 W * *" is not understood'],
    ['0 0 32W * *', 'day of month 32 in "0 0 32W * *" is out of range (1-31)'],
    ['0 0 L-31 * *', 'at most L-30'],
    ['0 0 L-29 2 *', 'never happens'],
    ['0 0 1 * &5#2', 'never happens'],
    ['0 0 0 29 2 * 2027', 'never happens'],
    ['0 0 0 1 1 * 27', 'year 27 in "0 0 0 1 1 * 27" is out of range (1970-2199)'],
    ['0 0 0 1 1 * 2030-2027', 'runs backwards: write 2027-2030'],
    ['0 0 0 1 1 * H', 'year "H"'],
    ['0 0 9 * * * backup', 'give only its schedule, "0 0 9 * * *"'],
    ['@every 0 days', 'out of range (1-36500 days)'],
    ['@daily; @after 5m', 'use two schedules'],
    ['@daily; TZ=Asia/Tokyo @daily', 'names a second zone'],
    ['@daily; 60 * * * *', 'minute 60'],
    [' ; ', 'is empty'],
    [', * * * *', 'minute ","'],
    ['0 0 30 2 *', 'never happens: none of its months has day 30'],
    ['0 0 * * ,', 'its list of days is empty'],
    ['0 0 , * *', 'its list of days is empty'],
    ['0 0 31 H *', 'H can choose a month without day 31'],
    ['0 0 H(28-31) 2 *', 'may never happen'],
    ['0 9 * * * backup --all', 'whole crontab line: give only its schedule, "0 9 * * *"'],
    ['@daily /usr/bin/backup', 'whole crontab line: give only its schedule, "@daily"'],
    ['0 0 0 1 1 * 2027 1', 'has 8 fields'],
    ['dayly', 'did you mean "@daily"?'],
    ['@after 999ms', 'use 1s or more'],
    ['@at +10m', 'is relative'],
    ['TZ=America/New_Yrok @daily', 'did you mean "America/New_York"?'],
    ['TZ=Local @daily', 'time zone "Local" is unknown'],
    [`${'1,'.repeat(500)}1 * * * *`, 'at most 1000 characters'],
  ])('explains what is wrong with %j', (text, message) => {
    expect(() => normalizeSchedule(text)).toThrow(message);
  });

  it('refuses a prefix that disagrees with the timezone', () => {
    expect(() => normalizeSchedule('TZ=Asia/Tokyo @daily', { timezone: 'Europe/Berlin' })).toThrow(
      'names the zone "Asia/Tokyo" but the timezone is "Europe/Berlin"',
    );
  });
});

describe('parseSchedule', () => {
  it.each([
    ['1,,2, * * * *', '1,2 * * * *'],
    ['+5-+20/+5 * * * *', '5,10,15,20 * * * *'],
    ['0 0 , * 3', '0 0 * * 3'],
    ['*-5 * * * *', '* * * * *'],
    ['?/20 * * * *', '0,20,40 * * * *'],
    ['7/90 * * * *', '7 * * * *'],
    ['0 0 * * 1/2', '0 0 * * 1,3,5'],
    ['0 0 *,5 * 1', '0 0 * * 1'],
    ['0 0 1-31 * 1', '@daily'],
    ['0 0 1 feb/3 *', '0 0 1 2,5,8,11 *'],
    ['@every +1.5h', '@every 90m'],
    ['TZ= @daily', '@daily'],
    ['TZ=Local @daily', '@daily'],
    ['TZ=Etc/GMT+5 @daily', '0 5 * * *'],
  ])('reads %j, which Go stores, as %j', (text, meaning) => {
    expect(upcoming(text, 10)).toEqual(upcoming(meaning, 10));
  });

  it.each([
    ['0 0 * * friL', ['01-29', '02-26', '03-26']],
    ['0 0 * * 7#1,thu#2', ['01-03', '01-14', '02-07']],
    ['0 0 * * 1#5', ['03-29', '05-31', '08-30']],
    ['0 0 15,l * *', ['01-15', '01-31', '02-15']],
    ['0 0 * * fri-sun', ['01-02', '01-03', '01-08']],
    ['0 0 * * sat-mon', ['01-02', '01-03', '01-04']],
    ['0 0 * * 6-0', ['01-02', '01-03', '01-09']],
    ['0 0 30-2 nov-jan *', ['01-02', '01-30', '01-31']],
    ['0 0 15W 5,8,9 *', ['05-14', '08-16', '09-15']],
    ['0 0 1W 5,8,9 *', ['05-03', '08-02', '09-01']],
    ['0 0 31W * *', ['01-29', '03-31', '05-31']],
    ['0 0 LW * *', ['01-29', '02-26', '03-31']],
    ['0 0 L-3 * *', ['01-28', '02-25', '03-28']],
    ['0 0 L-3W * *', ['01-28', '02-25', '03-29']],
    ['0 0 1-7 * &mon', ['01-04', '02-01', '03-01']],
    ['0 0 0 1 6,7 * 2020-2027', ['06-01', '07-01']],
  ])('finds the days of %j', (text, days) => {
    expect(upcoming(text, 3)).toEqual(days.map((day) => `2027-${day}T00:00:00Z`));
  });

  it('anchors @every at the second of creation', () => {
    const slots = parseSchedule('@every 90s', { name: 'report', createdAt: now + 700 });
    expect(nextSlots(slots, 0, 2)).toEqual([now + 90_000, now + 180_000]);
    expect(slots.next(now + 900_000)).toBe(now + 990_000);
  });

  it('gives @at one slot and @after none', () => {
    expect(upcoming('@at 2027-01-05T09:00:00Z', 3)).toEqual(['2027-01-05T09:00:00Z']);
    expect(upcoming('@after 10m', 3)).toEqual([]);
    expect(parseSchedule('TZ=Asia/Tokyo @after 10m', seed)).toMatchObject({
      kind: 'after',
      zone: 'Asia/Tokyo',
      delay: 600_000,
    });
  });

  it('keeps the slots that H gives a name, which are a stored format', () => {
    expect(upcoming('H H H H H *', 1)).toEqual(['2027-06-21T03:12:07Z']);
    expect(upcoming('H/15 h(9-17) * * H', 2)).toEqual(['2027-01-01T09:12:00Z', '2027-01-01T09:27:00Z']);
  });

  it('spreads names over all the values that H may take', () => {
    const firsts = Array.from({ length: 500 }, (_, index) => upcoming('0 1 H * *', 1, `job-${index}`)[0]!);
    const days = new Set(firsts.map((slot) => new Date(slot).getUTCDate()));
    expect([days.size, Math.max(...days)]).toEqual([28, 28]);
  });
});

it('splits the zone from a schedule', () => {
  expect([zoneOf('CRON_TZ=Asia/Tokyo  @daily'), withoutZone('CRON_TZ=Asia/Tokyo  @daily')]).toEqual([
    'Asia/Tokyo',
    '@daily',
  ]);
  expect([zoneOf('0 9 * * *'), withoutZone('0 9 * * *')]).toEqual([undefined, '0 9 * * *']);
});

it('either refuses any text in one line, or stores a form that is stable, has slots and can be described', () => {
  const piece = fc.constantFrom(...'* ? , - / # L W & H H( ) 0 1 5 7 31 60 sun feb + \u001b'.split(' '));
  const sound = fc.constantFrom('*', '*', '1', '2,5', '1-6/2', '*/3', 'H', 'H/2', 'h(1-4)');
  const noise = fc.array(piece, { minLength: 1, maxLength: 4 }).map((pieces) => pieces.join(''));
  const fields = fc.array(fc.oneof({ arbitrary: sound, weight: 5 }, noise), { minLength: 5, maxLength: 6 });
  const keyword = fc.constantFrom('@every', 'after', '@AT', 'daily', 'constructor');
  const argument = fc.oneof(
    fc.constantFrom('', '5s', '+1h', '2027-03-28 02:30', '9999-12-31T23:59:59.9Z'),
    fc.string(),
  );
  const prefix = fc.constantFrom('', '', ' ', 'TZ=Europe/Berlin ', 'cron_tz=utc\t', 'TZ=');
  const rest = fc.oneof(fields, fc.tuple(keyword, argument), fc.array(fc.string({ unit: 'binary' })));
  let accepted = 0;
  fc.assert(
    fc.property(prefix, rest, fc.string(), (start, words, name) => {
      let stored: string;
      try {
        stored = normalizeSchedule(start + words.join(' '), { now });
      } catch (error) {
        expect(error).toBeInstanceOf(AjcError);
        expect(error).toMatchObject({ reason: 'schedule_invalid', message: expect.not.stringMatching(/\p{Cc}/u) });
        return;
      }
      accepted++;
      expect(normalizeSchedule(stored)).toBe(stored);
      const slots = parseSchedule(stored, { name, createdAt: now });
      expect(slots.next(now) === undefined).toBe(slots.kind === 'after');
      expect(describeSchedule(stored, name)).not.toMatch(/undefined|NaN|, ,/);
    }),
    { seed: 1, numRuns: 3000 },
  );
  expect(accepted).toBeGreaterThan(300);
});
