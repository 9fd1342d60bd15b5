import { CronExpressionParser } from 'cron-parser';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { DAY, HOUR, MINUTE, SECOND } from '../../src/base/duration.js';
import { parseSchedule } from '../../src/cron/parse.js';
import { countSlots, lastSlots, nextSlots, type Slots } from '../../src/cron/slots.js';

const now = Date.parse('2027-01-01T00:00:00Z');
const parse = (text: string) => parseSchedule(text, { name: 'report', createdAt: now });

function walk(slots: Slots, after: number, until: number): number[] {
  const found: number[] = [];
  for (let slot = slots.next(after); slot !== undefined && slot <= until; slot = slots.next(slot)) found.push(slot);
  return found;
}

const CLOCK_CHANGES = [
  ['America/New_York', '2027-03-14T07:00:00Z'],
  ['America/New_York', '2027-11-07T06:00:00Z'],
  ['Australia/Lord_Howe', '2027-04-03T15:00:00Z'],
  ['Australia/Lord_Howe', '2027-10-02T15:30:00Z'],
  ['America/Santiago', '2022-04-03T03:00:00Z'],
  ['America/Santiago', '2022-09-11T04:00:00Z'],
  ['Pacific/Apia', '2011-12-30T10:00:00Z'],
  ['Antarctica/Troll', '2023-10-29T01:00:00Z'],
  ['Africa/Casablanca', '2010-05-02T00:00:00Z'],
  ['Africa/Cairo', '2023-10-26T21:00:00Z'],
] as const;

describe.each(CLOCK_CHANGES)('around the clock change in %s at %s', (timeZone, instant) => {
  const STEP = 15 * MINUTE;
  const after = Date.parse(instant) - 2 * DAY;
  const until = after + 4 * DAY;
  const format = new Intl.DateTimeFormat('sv', { timeZone, dateStyle: 'short', timeStyle: 'medium' });
  const readings = Array.from({ length: (until - after) / STEP + 1 }, (_, index) => {
    const time = after + index * STEP;
    return { time, wall: Date.parse(`${format.format(time).replace(' ', 'T')}Z`) };
  });
  const everyHour = Array.from({ length: 24 }, (_, hour) => hour);
  const everyDay = [0, 1, 2, 3, 4, 5, 6];
  const choices = fc.tuple(
    fc.subarray([0, 15, 30, 45], { minLength: 1 }),
    fc.oneof(fc.constant(everyHour), fc.subarray([0, 1, 2, 3, 12, 23], { minLength: 1 })),
    fc.oneof(fc.constant(everyDay), fc.subarray(everyDay, { minLength: 1 })),
  );

  /** The rule in its own words, from a reading of the clock every quarter of an hour. */
  function expectedSlots([minutes, hours, weekdays]: number[][]): number[] {
    const matches = (wall: Date) =>
      minutes!.includes(wall.getUTCMinutes()) &&
      hours!.includes(wall.getUTCHours()) &&
      weekdays!.includes(wall.getUTCDay());
    const slots = new Set<number>();
    let newest = readings[0]!.wall;
    for (const { time, wall } of readings.slice(1)) {
      if (matches(new Date(wall)) && (hours === everyHour || wall > newest)) slots.add(time);
      for (let skipped = newest + STEP; hours !== everyHour && skipped < wall; skipped += STEP) {
        if (matches(new Date(skipped))) slots.add(time + skipped - newest - STEP);
      }
      newest = Math.max(newest, wall);
    }
    return [...slots].sort((a, b) => a - b);
  }

  it('finds, counts and lists the same slots wherever a search starts', () => {
    expect(new Set(readings.map(({ time, wall }) => wall - time)).size).toBe(2);
    const near = fc.integer({ min: -12, max: 12 }).map((steps) => Date.parse(instant) + steps * STEP);
    const start = fc.oneof(
      near,
      near.map((time) => time - 1),
      fc.integer({ min: after, max: until }),
    );
    fc.assert(
      fc.property(choices, start, start, fc.nat(12), (choice, from, to, count) => {
        const slots = parse(`TZ=${timeZone} ${choice[0]} ${choice[1]} * * ${choice[2]}`);
        const expected = expectedSlots(choice);
        const between = expected.filter((slot) => slot > from && slot <= to);
        expect(walk(slots, after, until)).toEqual(expected);
        expect(walk(slots, from, until)).toEqual(expected.filter((slot) => slot > from));
        expect(countSlots(slots, from, to)).toBe(between.length);
        expect(lastSlots(slots, from, to, count)).toEqual(between.slice(Math.max(0, between.length - count)));
      }),
      { seed: 2, numRuns: 150 },
    );
  });
});

function field(min: number, max: number) {
  const value = fc.integer({ min, max });
  const range = fc.tuple(value, value).map(([a, b]) => `${Math.min(a, b)}-${Math.max(a, b)}`);
  const step = fc.integer({ min: 2, max: 9 });
  return fc.oneof(
    fc.constant('*'),
    range,
    fc.uniqueArray(value, { minLength: 1, maxLength: 3 }).map(String),
    fc.tuple(fc.oneof(fc.constant('*'), range), step).map((parts) => parts.join('/')),
  );
}

const days = fc.oneof(
  fc.tuple(field(1, 28), field(1, 12), field(0, 6)),
  fc.tuple(fc.constant('L'), field(1, 12), field(0, 6)),
  fc.tuple(fc.constant('*'), field(1, 12), fc.constantFrom('5L', '0L', '1#1', '3#4')),
);
const expression = fc.tuple(field(0, 59), field(0, 59), field(0, 23), days).map((fields) => fields.flat().join(' '));
const instant = fc.integer({ min: now, max: now + 1500 * DAY });

it('agrees with cron-parser in UTC', () => {
  fc.assert(
    fc.property(expression, instant, (text, after) => {
      const oracle = CronExpressionParser.parse(text, { currentDate: after, tz: 'UTC' });
      expect(nextSlots(parse(text), after, 4)).toEqual(oracle.take(4).map((date) => date.getTime()));
    }),
    { seed: 3, numRuns: 300 },
  );
});

it('counts and lists the slots of every kind of schedule as walking them does', () => {
  const schedule = fc.oneof(
    expression,
    expression.map((text) => `TZ=Australia/Lord_Howe ${text}`),
    fc.constantFrom('@every 1.5s', '@every 7h', '@at 2027-01-05T09:00:00Z', '@after 1m'),
  );
  fc.assert(
    fc.property(
      schedule,
      fc.oneof(fc.constant(now - HOUR), instant),
      fc.nat(60),
      fc.nat(1),
      (text, after, size, early) => {
        const slots = parse(text);
        const until = (nextSlots(slots, after, size).at(-1) ?? after + DAY) - early;
        const walked = walk(slots, after, until);
        expect(countSlots(slots, after, until)).toBe(walked.length);
        expect(lastSlots(slots, after, until, 7)).toEqual(walked.slice(-7));
      },
    ),
    { seed: 4, numRuns: 300 },
  );
});

it.each(['@every 1s', 'TZ=America/New_York * * * * * *'])('counts and lists ten years of %s', (text) => {
  const until = now + 3650 * DAY;
  expect(countSlots(parse(text), now, until)).toBe((3650 * DAY) / SECOND);
  expect(lastSlots(parse(text), now, until, 2)).toEqual([until - SECOND, until]);
});

it('finds the newest slots of a burst that is long past', () => {
  const end = now + DAY;
  expect(lastSlots(parse('* * * 1 1 *'), 0, now + 300 * DAY, 2)).toEqual([end - 2 * SECOND, end - SECOND]);
});

it('has no slot after the year 9999', () => {
  const after = Date.parse('9999-12-31T00:00:00Z');
  expect([parse('@daily').next(after), parse('@every 50y').next(after)]).toEqual([undefined, undefined]);
});
