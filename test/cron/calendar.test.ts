import { describe, expect, it } from 'vitest';
import { formatInstant } from '../../src/base/clock.js';
import { contentOf, withChanges } from '../../src/client/calendars/definition.js';
import { explainSchedule } from '../../src/client/schedules/explain.js';
import { readIcs } from '../../src/config/ics.js';
import type { CalendarInput } from '../../src/index.js';

const now = Date.parse('2027-01-01T00:00:00Z');

async function preview(schedule: string, calendar: Omit<CalendarInput, 'name'>, options: any = {}) {
  const record = { name: 'c', ...(await contentOf({ name: 'c', ...calendar }, now)), created_at: formatInstant(now) };
  const except = { calendars: [{ record, revision: 1, time: now }], onExcept: options.onExcept };
  const { next_runs, description } = explainSchedule(schedule, { after: new Date(now), count: 3, ...options }, except);
  return { description, runs: next_runs.map((time) => time.slice(5, 16)) };
}

describe('a calendar', () => {
  it('names the range in which a day to remove lies, and suggests no other day', async () => {
    const remove = (day: string) =>
      withChanges({ entries: ['2026-12-25', '2027-12-24..2027-12-31'] }, { remove: [day] }, now);
    await expect(remove('2027-12-25')).rejects.toThrow('"2027-12-25" is part of "2027-12-24..2027-12-31"');
    await expect(remove('2026-12-26')).rejects.toThrow(/does not list "2026-12-26"$/);
  });

  it('gives the last business day of the month', async () => {
    const calendar = { dates: ['2027-03-30..2027-03-31'], windows: ['Sat, Sun'] };
    expect(await preview('0 17 L * *', calendar, { onExcept: 'previous' })).toEqual({
      description: 'At 17:00, on the last day of the month (UTC); or on the previous day that the calendar c allows',
      runs: ['01-29T17:00', '02-26T17:00', '03-29T17:00'],
    });
  });

  it.each([
    [{ dates: ['2027-01-01 01:00..2027-01-01 03:00'] }, ['01-01T03:00', '01-01T04:00', '01-01T05:00']],
    [{ dates: ['2027-01-01T03:00+01:00..2027-01-01T04:00Z'] }, ['01-01T01:00', '01-01T04:00', '01-01T05:00']],
    [{ dates: ['2027-01-01'], timezone: 'Asia/Tokyo' }, ['01-01T15:00', '01-01T16:00', '01-01T17:00']],
    [{ windows: ['thu 22:00-02:00', '03:00-24:00'] }, ['01-01T02:00', '01-02T00:00', '01-02T01:00']],
    [{ windows: ['12-24..01-06', 'thu#1'] }, ['01-08T00:00', '01-08T01:00', '01-08T02:00']],
  ])('leaves out %j', async (calendar, runs) => {
    expect((await preview('@hourly', calendar)).runs).toEqual(runs);
  });

  it.each(['skip', 'next', 'previous'])('that excludes everything leaves no slot to %s', async (onExcept) => {
    expect((await preview('@daily', { windows: ['mon-sun'] }, { onExcept })).runs).toEqual([]);
  });

  it.each([
    [{ dates: ['2027-02-30'] }, 'names a day that the calendar does not have'],
    [{ dates: ['1/5/2027'] }, 'write it like 2027-01-01'],
    [{ dates: ['12-25'] }, 'give it as a window'],
    [{ dates: ['2027-01-05..2027-01-04'] }, 'does not end after it starts'],
    [{ dates: ['2027-01-05 09:00'] }, 'is an instant'],
    [{ dates: [''] }, 'is not understood'],
    [{ windows: ['2027-01-05'] }, 'give it as a date'],
    [{ windows: [''] }, 'is not understood'],
    [{ windows: ['weekends'] }, 'write it like sat,sun'],
    [{ windows: ['25-12'] }, 'write month-day'],
    [{ windows: ['02-30'] }, 'no year has'],
    [{ windows: ['09:00-25:00'] }, 'out of range'],
    [{ windows: ['09:00-09:00'] }, 'has no length'],
    [{ windows: ['H * * * *'] }, 'has an H'],
    [{ timezone: 'Berlin' }, 'did you mean "Europe/Berlin"?'],
    [{ date: [] }, 'did you mean "dates"?'],
  ])('is refused with %j', async (calendar, message) => {
    await expect(contentOf({ name: 'c', ...calendar }, now)).rejects.toThrow(message);
  });

  it('is refused where it cannot apply', async () => {
    await expect(preview('@after 5m', {})).rejects.toThrow('no fixed slots');
    await expect(preview('@daily; * 9-10 * * sat', {}, { onExcept: 'next' })).rejects.toThrow('this schedule has 121');
  });
});

describe('an iCalendar file', () => {
  const event = (lines: string) => ['BEGIN:VEVENT', ...lines.split(' '), 'END:VEVENT'];
  const file = (...events: string[]) => ['BEGIN:VCALENDAR', ...events.flatMap(event), 'END:VCALENDAR'].join('\r\n');

  it.each([
    ['DTSTART;VALUE=DATE:20270326', ['2027-03-26']],
    ['DTSTART;VALUE=DATE:20270326 DTEND;VALUE=DATE:20270327', ['2027-03-26']],
    ['DTSTART;VALUE=DATE:20270326 DTEND;VALUE=DATE:20270326', ['2027-03-26']],
    ['DTSTART:20270326 DTEND:20270327', ['2027-03-26']],
    ['DTSTART;VALUE=DATE:20271224 DURATION:P3D', ['2027-12-24..2027-12-26']],
    ['DTSTART;VALUE=DATE:20270326 STATUS:CANCELLED', []],
    ['DTSTART:20270301T220000Z DURATION:PT8H', ['2027-03-01T22:00:00Z..2027-03-02T06:00:00Z']],
    ['DTSTART:20270301T220000 DTEND:20270302T060000', ['2027-03-01 22:00..2027-03-02 06:00']],
    ['DTSTART;TZID=Asia/Tokyo:20270301T090000 DURATION:PT1H', ['2027-03-01T00:00:00Z..2027-03-01T01:00:00Z']],
    ['DTSTART;VALUE=DATE:20270101 RDATE;VALUE=DATE:20270501', ['2027-01-01', '2027-05-01']],
    [
      'DTSTART;VALUE=DATE:19991125 RRULE:FREQ=YEARLY;BYMONTH=11;BYDAY=4TH;UNTIL=20290101 EXDATE;VALUE=DATE:20271125',
      ['2026-11-26', '2028-11-23'],
    ],
    ['DTSTART;VALUE=DATE:20240229 RRULE:FREQ=YEARLY', ['2028-02-29', '2032-02-29', '2036-02-29']],
    ['DTSTART;VALUE=DATE:20280229 RRULE:FREQ=YEARLY;BYMONTH=2;BYMONTHDAY=29;UNTIL=20300101', ['2028-02-29']],
    ['DTSTART;VALUE=DATE:20280229 RRULE:FREQ=YEARLY;BYMONTH=2;BYMONTHDAY=-1;COUNT=2', ['2028-02-29', '2029-02-28']],
    ['DTSTART;VALUE=DATE:20280229 RRULE:FREQ=YEARLY;UNTIL=20300101 RDATE:20290302', ['2028-02-29', '2029-03-02']],
    [
      'DTSTART;TZID=Pacific:20271224T000000 DTEND;TZID=Pacific:20271226T000000 X-MICROSOFT-CDO-ALLDAYEVENT:TRUE',
      ['2027-12-24..2027-12-25'],
    ],
  ])('with %s gives %j', async (lines, dates) => {
    expect(await readIcs(`\ufeff${file(lines)}`, now)).toEqual(dates);
  });

  it('may have spaces at the ends of its lines', async () => {
    const text = file('DTSTART:20270326 DTEND:20270328').replaceAll('\r\n', ' \t\r\n');
    expect(await readIcs(text, now)).toEqual(['2027-03-26..2027-03-27']);
  });

  it('with a rule that never comes true is refused, and never holds the process for as long as a lease', async () => {
    // Processor time, which does not grow with the load on the machine.
    let [last, longest] = [process.cpuUsage(), 0];
    const turn = () => {
      [last, longest] = [process.cpuUsage(), Math.max(longest, process.cpuUsage(last).user / 1000)];
    };
    const timer = setInterval(turn, 1);
    const never = file('DTSTART;VALUE=DATE:20270101 RRULE:FREQ=DAILY;BYMONTH=2;BYMONTHDAY=30');
    await expect(contentOf({ name: 'c', ics: never }, now)).rejects.toThrow('on a day that never comes');
    clearInterval(timer);
    turn();
    expect(longest).toBeLessThan(1500);
  });

  it('has an endless event written out for ten years, with the one that was moved', async () => {
    const moved = 'UID:a RECURRENCE-ID;VALUE=DATE:20271225 DTSTART;VALUE=DATE:20271227';
    const other = 'UID:b DTSTART;VALUE=DATE:20271225 RRULE:FREQ=DAILY;COUNT=2';
    const dates = await readIcs(file(moved, 'UID:a DTSTART;VALUE=DATE:20001225 RRULE:FREQ=YEARLY', other), now);
    expect([dates[0], dates[1], ...dates.slice(-3)]).toEqual([
      '2026-12-25',
      '2027-12-27',
      '2037-12-25',
      '2027-12-25',
      '2027-12-26',
    ]);
  });

  it.each([
    ['<html>', 'not an iCalendar file'],
    [file(), 'has no events'],
    [file('DTSTART;VALUE=DATE:20270326').slice(0, -20), 'cannot be read'],
    [file('SUMMARY:Easter'), '"Easter" has no start'],
    [file('DTSTART;TZID=Mars:20270301T090000 DURATION:PT1H'), 'time zone "Mars" is unknown'],
    [file('DTSTART:20270301T090000Z DURATION:PT1M RRULE:FREQ=HOURLY'), 'over 5000 dates'],
    [file('SUMMARY:Leap DTSTART;VALUE=DATE:20270229'), '"Leap" has the date 2027-02-29, which does not exist'],
    [file('SUMMARY:Swap DTSTART:20270101 DTEND:20272501'), '"Swap" has the date 2027-25-01, which does not exist'],
    [file('SUMMARY:Back DTSTART:20270210 DTEND:20270201'), '"Back" ends before it starts'],
  ])('is refused when it is %j', async (text, message) => {
    await expect(contentOf({ name: 'c', ics: text }, now)).rejects.toThrow(message);
  });
});
