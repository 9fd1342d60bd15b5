import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { AjcError } from '../../src/base/errors.js';
import { checkZone, formatTime, parseTime } from '../../src/cron/time.js';

const now = Date.parse('2027-01-01T12:00:00Z');
const read = (text: string, zone = 'Europe/Berlin') => parseTime(text, { zone, now, field: 'start' });

describe('parseTime', () => {
  it.each([
    ['2027-01-05T09:00:00Z', '2027-01-05T09:00:00Z'],
    ['2027-01-05t09:00:00.123456789z', '2027-01-05T09:00:00.123Z'],
    ['2027-01-05T09:00:00-03:30', '2027-01-05T12:30:00Z'],
    ['2027-01-05 09:00:00 UTC', '2027-01-05T09:00:00Z'],
    [' 2027-01-05  9:00 ', '2027-01-05T08:00:00Z'],
    ['2027-07-05T09:00:30', '2027-07-05T07:00:30Z'],
    ['2028-02-29', '2028-02-28T23:00:00Z'],
    ['NOW', '2027-01-01T12:00:00Z'],
    ['+10m', '2027-01-01T12:10:00Z'],
    ['in 1d2h', '2027-01-02T14:00:00Z'],
    ['-2h', '2027-01-01T10:00:00Z'],
    ['2h ago', '2027-01-01T10:00:00Z'],
  ])('reads %j as %s', (text, instant) => {
    expect(read(text)).toBe(Date.parse(instant));
  });

  it.each([
    ['Europe/Berlin', '2027-03-28 02:30', '2027-03-28T01:30:00Z'],
    ['Europe/Berlin', '2027-03-28 03:00', '2027-03-28T01:00:00Z'],
    ['Europe/Berlin', '2027-10-31 02:30', '2027-10-31T00:30:00Z'],
    ['Europe/Berlin', '2027-10-31 03:00', '2027-10-31T02:00:00Z'],
    ['America/Santiago', '2022-09-11', '2022-09-11T04:00:00Z'],
    ['Pacific/Apia', '2011-12-30 12:00', '2011-12-30T22:00:00Z'],
  ])('moves a gap forward and takes the first of a repeat: %s %s', (zone, text, instant) => {
    expect(read(text, zone)).toBe(Date.parse(instant));
  });

  it.each([
    ['10m', 'start "10m" could be ahead or past: write "in 10m" or "10m ago"'],
    ['01/02/2027', 'is ambiguous, as countries order the day and the month differently: write year-month-day'],
    ['09:00', 'has no date'],
    ['2027-02-30', 'a day that the calendar does not have'],
    ['2027-13-01T00:00:00Z', 'a day that the calendar does not have'],
    ['2027-01-05 24:00', 'time of day that is out of range'],
    ['2027-01-05T09:00:00+25:00', 'offset that is out of range'],
    ['0027-01-05', 'the years 1970-9999'],
    ['+10', 'it needs a unit'],
    ['in 1M', 'is not a duration'],
    ['tomorrow', 'is not a time'],
    ['1'.repeat(101), 'at most 100 characters'],
  ])('refuses %j with the reason', (text, message) => {
    expect(() => read(text)).toThrow(message);
  });

  it('returns a whole millisecond or throws an AjcError that names the field', () => {
    const nearly = fc.stringMatching(
      /^(\d{4}-[01]\d-[0-3]\d([T ][0-2]\d:\d\d(:\d\d)?(Z|[+-]\d\d:\d\d)?)?|[+-][\d.]{1,9}[a-z])$/,
    );
    fc.assert(
      fc.property(fc.oneof(nearly, fc.string({ unit: 'binary' })), (text) => {
        try {
          return Number.isSafeInteger(read(text));
        } catch (error) {
          return error instanceof AjcError && error.field === 'start';
        }
      }),
      { seed: 5, numRuns: 2000 },
    );
  });
});

it.each([
  ['UTC', '2027-01-05T09:00:00.900Z', '2027-01-05 09:00:00 UTC'],
  ['Europe/Berlin', '2027-01-05T08:00:00Z', '2027-01-05 09:00:00 +01:00 (Europe/Berlin)'],
  ['Europe/London', '2027-01-05T08:00:00Z', '2027-01-05 08:00:00 +00:00 (Europe/London)'],
  ['America/St_Johns', '2027-01-05T01:00:00Z', '2027-01-04 21:30:00 -03:30 (America/St_Johns)'],
  ['Africa/Monrovia', '1971-01-05T09:00:00Z', '1971-01-05 08:15:30 -00:44:30 (Africa/Monrovia)'],
])('formatTime says that it shows %s', (zone, instant, text) => {
  expect(formatTime(Date.parse(instant), zone)).toBe(text);
});

describe('checkZone', () => {
  it('mends the letter case and keeps the name that was given', () => {
    const given = ['utc', ' europe/berlin ', 'Asia/Kolkata', 'CET'];
    expect(given.map(checkZone)).toEqual(['UTC', 'Europe/Berlin', 'Asia/Kolkata', 'CET']);
  });

  it.each([
    ['Europe/Berlim', 'did you mean "Europe/Berlin"?'],
    ['new york', 'did you mean "America/New_York"?'],
    ['BST', 'use a name such as'],
    ['+01:00', 'use a name such as'],
    ['', 'use a name such as'],
  ])('refuses %j', (zone, message) => {
    expect(() => checkZone(zone)).toThrow(message);
  });
});
