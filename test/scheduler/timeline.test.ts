import fc from 'fast-check';
import { expect, test } from 'vitest';
import { type Position, startOf, Timeline } from '../../src/cron/timeline.js';
import { slotTaskId } from '../../src/model/id.js';
import { missedSlots } from '../../src/scheduler/catchup.js';

const START = Date.parse('2030-01-02T08:00:00Z');
const MINUTE = 60_000;
const END = START + 120 * MINUTE;
const SEEDED = { seed: 20300102, numRuns: 150 };
const iso = (time: number) => new Date(time).toISOString();

const timing = fc.record({
  schedule: fc.constantFrom(
    '* * * * *',
    '*/7 * * * *',
    '15 */3 * * * *',
    '@every 95s',
    '@hourly',
    '@at 2030-01-02T08:30:00Z',
  ),
  jitter: fc.constantFrom(undefined, 20e9, 1800e9),
  paused: fc.constantFrom(undefined, undefined, undefined, true),
  lasts: fc.integer({ min: 1, max: 30 * MINUTE }),
});
const timings = fc.array(timing, { minLength: 1, maxLength: 4 });
const instant = fc.integer({ min: START, max: END });

/** A schedule that went through these timings, one revision each. */
function timelineOf(history: any[], more: object = {}) {
  let time = START;
  const all = history.map(({ lasts, ...fields }, index) => {
    const since = { time: iso(time), revision: index + 1 };
    time += lasts;
    return { ...fields, since };
  });
  const record = { name: 's', format: 1, created_at: iso(START), ...all.at(-1), earlier: all.slice(0, -1), ...more };
  return new Timeline({ record, revision: all.length, time });
}

function position(time = 0, revision = 0): Position {
  return { mark: { time, revision, goUntil: 0 }, last: -Infinity, exhausted: 0, idleSince: undefined };
}

function walk(timeline: Timeline, from = position(), until = END) {
  const found = [];
  for (let next = timeline.next(from); next && next.due <= until; next = timeline.next({ ...from, last: next.slot })) {
    found.push({ slot: next.slot, due: next.due });
  }
  return found;
}

test('slots fall due in order, never early, and within their jitter', () => {
  const property = fc.property(timings, (history) => {
    const slots = walk(timelineOf(history));
    const dues = slots.map(({ due }) => due);
    expect(dues).toEqual(dues.toSorted((a, b) => a - b));
    expect(slots.filter(({ slot, due }) => due < slot || due >= slot + 30 * MINUTE)).toEqual([]);
  });
  fc.assert(property, SEEDED);
});

test('a mark parts the slots in two, so that a successor neither loses nor repeats one', () => {
  const property = fc.property(timings, instant, (history, time) => {
    const timeline = timelineOf(history);
    const rest = walk(timeline, position(time, history.length));
    expect([...walk(timeline, position(), time), ...rest]).toEqual(walk(timeline));
  });
  fc.assert(property, SEEDED);
});

test('a mark stored by a leader that had not seen the last edit hides no slot that it did not fire', () => {
  const property = fc.property(timings, timing, instant, (history, edit, time) => {
    const fired = walk(timelineOf(history), position(), time);
    const edited = timelineOf([...history, edit]);
    const covered = [...fired, ...walk(edited, position(time, history.length))].map(({ slot }) => slot);
    expect(walk(edited).filter(({ slot }) => !covered.includes(slot))).toEqual([]);
  });
  fc.assert(property, SEEDED);
});

test("an edit does not make the new timing wait for the old one's jitter", () => {
  const edited = START + 61 * MINUTE;
  const old = { schedule: '0 9 * * *', jitter: 24 * 3600e9, lasts: edited - START };
  expect(walk(timelineOf([old]))).toEqual([]);
  expect(walk(timelineOf([old, { schedule: '*/30 * * * *', lasts: 0 }]))).toEqual([
    { slot: START + 60 * MINUTE, due: edited },
    { slot: START + 90 * MINUTE, due: START + 90 * MINUTE },
    { slot: END, due: END },
  ]);
});

test('the slots counted as missed are those that a walk over every slot finds', () => {
  const catchups = fc.constantFrom('latest', 'all', 'none');
  const deadlines = fc.constantFrom(undefined, 10_000, 20 * MINUTE);
  const property = fc.property(timings, catchups, deadlines, instant, (history, catchup, deadline, now) => {
    const timeline = timelineOf(history, { catchup, deadline: deadline && deadline * 1e6 });
    const slots = walk(timeline, position(), now);
    const starts = history.map((_, index) => history.slice(0, index).reduce((time, { lasts }) => time + lasts, START));
    const pausedAt = Math.max(
      ...starts.filter((_, index) => history[index].paused && index > 0 && !history[index - 1].paused),
    );
    const lost = slots.filter(({ due }, index) => {
      if (Math.min(now, pausedAt) - due > MINUTE) return true;
      const caughtUp = catchup === 'all' || (catchup === 'latest' && index === slots.length - 1);
      return now - due > (deadline ?? Infinity) || (now - due > MINUTE && !caughtUp);
    });
    const { first, last, count = 0 } = missedSlots(timeline, position(), now) ?? {};
    expect([first, last, count]).toEqual([lost[0]?.slot, lost.at(-1)?.slot, lost.length]);
  });
  fc.assert(property, SEEDED);
});

test('catchup all keeps the newest 1,000 old slots out of a year of seconds', () => {
  const now = START + 365 * 86_400_000;
  const missed = missedSlots(timelineOf([{ schedule: '* * * * * *', lasts: 0 }], { catchup: 'all' }), position(), now);
  expect(missed).toMatchObject({ first: START + 1000, last: now - 1_061_000, count: 365 * 86_400 - 1061 });
});

test("a slot's jitter and its task's id never change, as schedulers of two versions must agree on them", () => {
  const [first] = walk(timelineOf([{ schedule: '0 9 * * *', jitter: 300e9, lasts: 0 }]));
  expect([first!.due - first!.slot, slotTaskId('s', first!.slot)]).toEqual([186829, '4CFqlK9EcAHIpMMS0VvvxDBaXiv']);
});

test('a schedule that was never edited has the timing that an edit would carry forward', () => {
  const schedules = ['* * * * *', 'H H * * *', '@every 95s', '@after 1m', '@at 2030-01-02T08:00:00Z'];
  const extras = [{}, { format: undefined }, { jitter: 20e9 }, { limit: 0 }, { paused: true }, { end_at: iso(END) }];
  for (const schedule of schedules) {
    for (const extra of extras) {
      const record: any = { name: 's', format: 1, created_at: iso(START), schedule, ...extra };
      const stored = { record, revision: 3, time: START + 20 };
      const edited = { record: { ...record, since: startOf(stored) }, revision: 4, time: END };
      expect(JSON.stringify(new Timeline(stored).timings)).toBe(JSON.stringify(new Timeline(edited).timings));
    }
  }
});
