import fc from 'fast-check';
import { expect, test } from 'vitest';
import type { Appointment } from '../../src/scheduler/agenda.js';
import { MarkTracker, type TrackedSchedule } from '../../src/scheduler/mark-tracker.js';

const START = 100;

/** A schedule that is nothing but its unfinished work. */
class Model implements TrackedSchedule {
  appointment: Appointment<this> | undefined;
  fired: number[] = [];
  wantsTurn = false;
  busy = false;
  removed = false;

  constructor(public slots: number[]) {}

  get nextDue() {
    return this.removed ? Infinity : Math.min(...this.slots);
  }

  get oldestUnrecorded() {
    return Math.min(...this.fired);
  }
}

/** Drives a tracker as a leader does, one step at a time, so that the steps can come in any order. */
function leaderOf(plans: number[][]) {
  const tracker = new MarkTracker<Model>({ time: START, revision: 1, goUntil: 0 }, START);
  const all = plans.map((slots) => new Model(slots.toSorted((a, b) => a - b)));
  const unbooked = [...all];
  let now = START;
  let revision = 1;
  const booked = (index: number) => all.filter((each) => !unbooked.includes(each)).at(index % all.length);
  const busy = (index: number) => {
    const some = all.filter((each) => each.busy);
    return some[index % some.length];
  };
  const change = (index: number, edit: (schedule: Model) => unknown) => {
    const schedule = booked(index);
    if (!schedule) return;
    edit(schedule);
    tracker.book(schedule);
  };
  const steps = {
    book() {
      const schedule = unbooked.pop();
      if (schedule) tracker.book(schedule);
      if (unbooked.length === 0) tracker.finishBooking();
    },
    tick(by: number) {
      now += by;
      tracker.extendHorizon(now, revision);
    },
    stepBack: (by: number) => steps.tick(-by),
    begin() {
      const schedule = tracker.takeDue();
      expect(schedule?.busy).not.toBe(true);
      if (schedule) Object.assign(schedule, { busy: true, wantsTurn: false });
      return schedule;
    },
    fire(index: number) {
      const schedule = busy(index);
      if (schedule && schedule.nextDue <= tracker.horizon) schedule.fired.push(schedule.slots.shift()!);
    },
    succeed(index: number) {
      const schedule = busy(index);
      if (schedule) tracker.settle(Object.assign(schedule, { busy: false }));
    },
    fail(index: number) {
      const schedule = busy(index);
      if (schedule) tracker.retry(Object.assign(schedule, { busy: false, wantsTurn: true }), now + 25);
    },
    record(index: number) {
      const schedule = [...tracker.unrecorded][index % tracker.unrecorded.size];
      schedule?.fired.shift();
      if (schedule) tracker.noteHistory(schedule);
    },
    /** A new timing has no slot from before it was written. */
    retime(index: number) {
      revision++;
      const slot = Math.max(now, tracker.mark.time) + 1 + index;
      change(index, (schedule) => {
        schedule.slots = [...schedule.slots, slot].sort((a, b) => a - b);
      });
    },
    want: (index: number) => change(index, (schedule) => Object.assign(schedule, { wantsTurn: true })),
    remove: (index: number) => change(index, (schedule) => Object.assign(schedule, { removed: true })),
  };
  const oldestWork = () => Math.min(...all.flatMap((each) => (each.removed ? [] : [...each.slots, ...each.fired])));
  return { tracker, all, steps, oldestWork };
}

type Step = keyof ReturnType<typeof leaderOf>['steps'];
const common: Step[] = ['book', 'book', 'tick', 'tick', 'begin', 'begin', 'fire', 'fire', 'succeed', 'fail', 'record'];
const step = fc.tuple(
  fc.constantFrom<Step>(...common, ...common, 'stepBack', 'retime', 'want', 'remove'),
  fc.integer({ min: 0, max: 20 }),
);
const stories = fc.record({
  plans: fc.array(fc.array(fc.integer({ min: START + 1, max: 200 }), { maxLength: 6 }), { minLength: 1, maxLength: 4 }),
  story: fc.array(step, { maxLength: 80, size: 'max' }),
});
const SEEDED = { seed: 20300102, numRuns: 500 };

test('the mark passes neither unfinished work nor the horizon, and never goes back', () => {
  const property = fc.property(stories, ({ plans, story }) => {
    const { tracker, steps, oldestWork } = leaderOf(plans);
    return story.every(([name, argument]) => {
      const before = tracker.mark;
      steps[name](argument);
      const moved = tracker.advance();
      const { time, revision } = tracker.mark;
      const allowed = moved ? time <= tracker.horizon : tracker.mark === before;
      return allowed && time < oldestWork() && time >= before.time && revision >= before.revision;
    });
  });
  fc.assert(property, SEEDED);
});

test('whatever went wrong before, every slot gets its turn and the mark then reaches the horizon', () => {
  const property = fc.property(stories, ({ plans, story }) => {
    const { tracker, all, steps, oldestWork } = leaderOf(plans);
    for (const [name, argument] of story) steps[name](argument);
    for (const _ of all) steps.book();
    steps.tick(10_000);
    while (all.some((each) => each.busy) || steps.begin()) {
      steps.fire(0);
      steps.succeed(0);
    }
    while (tracker.unrecorded.size > 0) steps.record(0);
    expect([oldestWork(), tracker.advance(), tracker.mark.time]).toEqual([Infinity, true, tracker.horizon]);
  });
  fc.assert(property, SEEDED);
});
