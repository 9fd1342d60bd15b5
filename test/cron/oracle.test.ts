import fc from 'fast-check';
import { expect, it } from 'vitest';
import { editedRecord } from '../../src/client/calendars/definition.js';
import { describeSchedule } from '../../src/cron/describe.js';
import { exceptCalendars } from '../../src/cron/except.js';
import { normalizeSchedule, parseSchedule } from '../../src/cron/parse.js';
import { countSlots, lastSlots, type Slots, slotBefore } from '../../src/cron/slots.js';
import type { StoredCalendar } from '../../src/model/calendar.js';
import * as oracle from './oracle.js';

const { DAY, HOUR } = oracle;
const [FROM, TO] = [oracle.FIRST + 65 * DAY, oracle.LAST - 65 * DAY];
/** `ORACLE_SEED=7 ORACLE_RUNS=2000` looks further. */
const settings = (numRuns: number) => ({
  seed: Number(process.env.ORACLE_SEED ?? 1),
  numRuns: Number(process.env.ORACLE_RUNS ?? numRuns),
});

const zones = fc.constantFrom(...oracle.ZONES);
const schedules = fc.record({ all: oracle.expressions, timezone: zones, start: oracle.starts });
const instants = fc.integer({ min: FROM, max: TO });
const policies = fc.constantFrom('skip', 'next', 'previous');

/** The product's slots and the oracle's. */
function read({ all, timezone, start }: typeof schedules extends fc.Arbitrary<infer Value> ? Value : never) {
  const clocks = oracle.clocksOf(timezone);
  const expected = oracle.slotsOf(all, clocks, start);
  try {
    const schedule = normalizeSchedule(all.map(({ text }) => text).join(';'), { timezone });
    return { schedule, clocks, expected, slots: parseSchedule(schedule, { name: 's', createdAt: 0, anchor: start }) };
  } catch (error: any) {
    expect(error.message).toContain('never happens');
    expect(all.some(({ means }) => means(clocks, start).length === 0)).toBe(true);
    return fc.pre(false) as never;
  }
}

function walk(slots: Slots, after = FROM, until = TO) {
  const found = [];
  for (let slot = slots.next(after); slot !== undefined && slot <= until; slot = slots.next(slot)) found.push(slot);
  return found;
}

/** Every way of asking must agree with the list, wherever a search starts. */
function compare(slots: Slots, all: number[], cut: number) {
  const expected = all.filter((slot) => slot > FROM && slot <= TO);
  const [before, after] = [expected.filter((slot) => slot <= cut), expected.filter((slot) => slot > cut)];
  if (after.length > 0) expect(slots.next(cut)).toBe(after[0]);
  expect([countSlots(slots, FROM, cut), countSlots(slots, cut, TO)]).toEqual([before.length, after.length]);
  expect(lastSlots(slots, FROM, cut, 3)).toEqual(before.slice(-3));
  if (after.length > 0 && before.length > 0) expect(slotBefore(slots, after[0]!)).toBe(before.at(-1));
  expect(walk(slots).join()).toBe(expected.join());
}

function calendar(name: string, entries: oracle.Entry[], timezone?: string): StoredCalendar {
  const record = { name, entries: entries.map(({ text }) => text), timezone, created_at: '2020-01-01T00:00:00Z' };
  return { record, revision: 1, time: 0 };
}
const holds = (entries: oracle.Entry[], clocks: oracle.Clocks) => (time: number) =>
  entries.some(({ means }) => means(clocks.wallOf(time)));

it('expressions have the slots that the oracle gives them, and can be put in words', () => {
  const property = fc.property(schedules, instants, (given, cut) => {
    const { schedule, slots, expected } = read(given);
    compare(slots, expected, cut);
    expect(describeSchedule(schedule, 's')).not.toMatch(/undefined|NaN|, ,/);
  });
  fc.assert(property, settings(80));
});

it('calendars skip and move the slots that the oracle does', () => {
  const calendars = fc.tuple(oracle.entries, oracle.entries, zones);
  const property = fc.property(
    schedules,
    calendars,
    policies,
    instants,
    (given, [local, abroad, zone], on_except, cut) => {
      const { schedule, slots, clocks, expected } = read(given);
      const stored = [calendar('local', local), calendar('abroad', abroad.slice(1), zone)];
      const tests = [holds(local, clocks), holds(abroad.slice(1), oracle.clocksOf(zone))];
      const left = exceptCalendars(slots, { schedule, except: ['local', 'abroad'], on_except }, stored);
      const firing = oracle.afterCalendars(expected, clocks, on_except, (time) => tests.some((test) => test(time)));
      compare(left, firing, cut);
      // Jitter must stay short of the next slot.
      const index = firing.findIndex((slot) => slot > cut);
      if (firing[index + 1]! <= TO && index >= 0) {
        expect(firing[index]! + left.roomAfter!(firing[index]!)).toBeLessThanOrEqual(firing[index + 1]!);
      }
    },
  );
  fc.assert(property, settings(25));
});

it('an edit of a calendar leaves the past alone, and each monthly slot fires or is skipped exactly once', () => {
  const near = fc.integer({ min: -6, max: 6 });
  const closures = fc.uniqueArray(near, { maxLength: 7 });
  const edits = fc.array(fc.tuple(fc.integer({ min: 1, max: 90 }), closures), { minLength: 1, maxLength: 4 });
  const property = fc.property(closures, edits, policies, (first, changes, on_except) => {
    const slot = Date.UTC(2027, 9, 15, 9);
    const entriesOf = (days: number[]) => days.map((day) => new Date(slot + day * DAY).toISOString().slice(0, 10));
    const timing = { schedule: '0 9 15 * *', except: ['c'], on_except };
    const slotsWith = (stored: StoredCalendar) =>
      exceptCalendars(parseSchedule(timing.schedule, { name: 's', createdAt: 0 }), timing, [stored], 0);
    const [from, to] = [slot - 14 * DAY, slot + 14 * DAY];
    const fates = (slots: Slots, until: number) => {
      const skip = slots.nextSkip!(from, 0);
      return [...walk(slots, from, until), ...(skip && skip.slot <= until ? [-skip.slot] : [])];
    };

    let stored = calendar('c', []);
    stored.record.entries = entriesOf(first);
    let time = slot - 6 * DAY;
    for (const [hours, closed] of changes) {
      time += hours * HOUR;
      const before = slotsWith(stored);
      stored = { record: editedRecord(stored, { entries: entriesOf(closed) }, 0), revision: 2, time };
      const after = slotsWith(stored);
      expect(fates(after, time)).toEqual(fates(before, time));
      expect(fates(after, to)).toHaveLength(1);
      for (const later of walk(after, time, to)) expect(closed).not.toContain((later - slot) / DAY);
    }
  });
  fc.assert(property, settings(150));
});
