import { describe, expect, test } from 'vitest';
import { judgeMemory } from './checker/memory.js';
import { at, iso, only, story } from './story.js';

describe('slots', () => {
  test('a history with one task for each slot passes', () => {
    const tell = story();
    tell.fire(10, 20, 30);
    expect(tell.end(35)).toEqual([]);
  });

  test.each([10, 20, 30])('the loss of the slot at second %i is found', (lost) => {
    const tell = story();
    tell.fire(...[10, 20, 30].filter((slot) => slot !== lost));
    expect(tell.end(35)).toEqual([`schedule tick: slot ${iso(lost)} is lost: it has no task and no reason`]);
  });

  test.each([
    [[10, 30], 20, []],
    [[10, 20, 30], undefined, only(`${iso(20)} is no slot`)],
    [[10], 20, only(`${iso(30)} is lost`)],
    [[30], 10, [expect.stringContaining('does not hold it'), expect.stringContaining(`${iso(10)} is lost`)]],
  ])('a calendar excludes a slot by what it said at the time: %j', (fired, skipped, faults) => {
    const tell = story({ except: ['closed'] });
    const edit = (time: number, from: number, to: number) => ({
      key: 'calendar/closed',
      sequence: 0,
      time: at(time),
      value: { entries: [`${iso(from)}..${iso(to)}`] },
    });
    tell.history.calendars = [edit(-1, 15, 35), edit(25, 5, 15)];
    tell.fire(...fired);
    if (skipped) tell.run(skipped, { outcome: 'skipped', calendar: 'closed' });
    expect(tell.end(35)).toEqual(faults);
  });

  test('a run whose task was never stored is a lost slot', () => {
    const tell = story();
    tell.run(10, { outcome: 'fired', task: 't10' });
    expect(tell.end(15)).toEqual(only('its run names task t10, which is not stored'));
  });

  test('a slot with two tasks is found', () => {
    const tell = story();
    tell.fire(10, 20);
    tell.create('twin', 20);
    tell.complete('twin', 21);
    expect(tell.end(25)).toEqual([`schedule tick: slot ${iso(20)} is doubled: tasks t20 and twin`]);
  });

  test('a slot with two runs is found', () => {
    const tell = story();
    tell.fire(10);
    tell.run(10, { outcome: 'fired', task: 't10' });
    expect(tell.end(15)).toEqual(only('has 2 runs'));
  });

  test.each([
    [[10, 20, 37, 52, 97], []],
    [[10, 37, 52, 97], only(`${iso(20)} is lost`)],
    [[10, 20, 22, 37, 52, 97], only(`${iso(22)} is no slot`)],
    [[10, 20, 30, 37, 52, 97], only(`${iso(30)} is no slot`)],
    [[10, 20, 37, 52, 67, 97], only(`${iso(67)} is no slot`)],
  ])("the broker's times of an edit, a pause and a resume decide the slots: %j", (slots, faults) => {
    const tell = story();
    tell.edit(25, { schedule: '7-59/15 * * * * *' });
    tell.edit(60, { paused: true });
    tell.edit(90, { paused: false });
    tell.fire(...slots);
    expect(tell.end(100)).toEqual(faults);
  });

  test.each([
    [{ catchup: 'none' }, 3, []],
    [{ catchup: 'none' }, 2, only('counts 2 slots, not 3')],
    [{ catchup: 'all' }, 3, only('no policy explains')],
  ])('a missed run needs a policy and the right count: %j, %i', (policy, count, faults) => {
    const tell = story(policy);
    tell.run(30, { outcome: 'missed', first_slot: iso(10), count, reason: 'late' }, 95);
    expect(tell.end(35)).toEqual(faults);
  });

  test.each([
    [{ overlap: 'skip' }, 22, []],
    [{ overlap: 'skip' }, 12, only('no policy explains')],
    [{ overlap: 'queue' }, 22, only('no policy explains')],
    [{}, 22, only('no policy explains')],
  ])('a skip needs a policy, and a task in the way: %j, running at second %i', (policy, running, faults) => {
    const tell = story(policy);
    tell.create('slow', 10);
    tell.run(10, { outcome: 'fired', task: 'slow' });
    tell.run(20, { outcome: 'skipped', reason: 'the last task has not finished' });
    tell.complete('slow', running);
    expect(tell.end(25)).toEqual(faults);
  });

  test.each([
    [14, only('no policy explains')],
    [21, []],
  ])('a task is in the way until its end can be read, which is at second %i', (heard, faults) => {
    const tell = story({ overlap: 'skip' });
    tell.fire(10);
    tell.history.writes.at(-1)!.heard = at(heard);
    tell.run(20, { outcome: 'skipped', reason: 'the last task has not finished' });
    expect(tell.end(25)).toEqual(faults);
  });

  test.each([
    ['fail fail skip', []],
    ['fail fire fail fail skip', []],
    ['fail fire fail fire', []],
    ['fail fire fail skip', only('no policy explains')],
    ['fail fail fire', only(`${iso(30)} fired after 2 failures in a row`)],
    ['fire fail fail fail', only(`${iso(40)} fired after 2 failures in a row`)],
  ])('two failures in a row, and only those, stop a schedule: %s', (events, faults) => {
    const tell = story({ pause_after_failures: 2 });
    let slot = 0;
    for (const event of events.split(' ')) {
      slot += 10;
      if (event === 'skip') tell.run(slot, { outcome: 'skipped', reason: 'paused after 2 failed tasks in a row' });
      else tell[event as 'fail' | 'fire'](slot);
    }
    expect(tell.end(slot + 5)).toEqual(faults);
  });

  test.each([
    ['fired', []],
    ['skipped', only('no policy explains')],
  ])('a resume starts the count of failures afresh: %s', (outcome, faults) => {
    const tell = story({ pause_after_failures: 2 });
    tell.fail(10, 20);
    tell.edit(22, { paused: true });
    tell.edit(25, { paused: false });
    if (outcome === 'fired') tell.fire(30);
    else tell.run(30, { outcome, reason: 'paused after 2 failed tasks in a row' });
    expect(tell.end(35)).toEqual(faults);
  });

  test.each([
    [10, []],
    [20, only('no policy explains')],
  ])('the default catch-up may miss any late slot but the newest: up to second %i', (last, faults) => {
    const tell = story();
    tell.run(last, { outcome: 'missed', first_slot: iso(10), count: last / 10, reason: 'late' }, 95);
    if (last === 10) tell.fire(20);
    expect(tell.end(25)).toEqual(faults);
  });

  test("a slot is missed only when it is late by the broker's clock", () => {
    const tell = story({ catchup: 'none' });
    tell.run(10, { outcome: 'missed', reason: 'late', time: iso(95) });
    expect(tell.end(15)).toEqual(only('no policy explains'));
  });

  test.each([
    [[10, 20], []],
    [[10, 20, 30], only('over its limit of 2')],
  ])('a limit ends the slots: %j', (slots, faults) => {
    const tell = story({ limit: 2 });
    tell.fire(...slots);
    expect(tell.end(45)).toEqual(faults);
  });

  test.each([
    [[8, 17, 26], []],
    [[8, 17], only(`${iso(26)} is lost`)],
  ])('an @after schedule must go on after each task: %j', (slots, faults) => {
    const tell = story({ schedule: '@after 8s' });
    tell.fire(...slots);
    expect(tell.end(30)).toEqual(faults);
  });

  test('two tasks at once under an overlap policy are found', () => {
    const tell = story({ overlap: 'skip' });
    tell.create('slow', 10);
    tell.run(10, { outcome: 'fired', task: 'slow' });
    tell.fire(20);
    tell.complete('slow', 22);
    expect(tell.end(25)).toEqual(['schedule tick: task t20 overlaps task slow']);
  });

  test('an accepted schedule that is lost with all its slots is found', () => {
    const tell = story();
    tell.history.edits.push({ schedule: 'gone', tag: 'added' });
    expect(tell.end(5)).toEqual(['schedule gone: added was accepted, but is not stored']);
  });

  test('an accepted edit that is not stored is found', () => {
    const tell = story();
    tell.history.edits.push({ schedule: 'tick', tag: 'edit1' });
    expect(tell.end(5)).toEqual(only('edit1 was accepted, but is not stored'));
  });
});

describe('tasks', () => {
  test.each(['new', 'active', 'retry', 'blocked'])('a task that stays %s is found', (state) => {
    const tell = story();
    tell.write('a', 1, { state });
    expect(tell.end(5)).toEqual([`task a: it never ended, and is still ${state}`]);
  });

  test('an accepted task without a record is found', () => {
    const tell = story();
    tell.history.accepted.push('a');
    expect(tell.end(5)).toEqual(['task a: its record is lost']);
  });

  test('two outcomes in the stream are found', () => {
    const tell = story();
    tell.write('a', 1, { state: 'expired', last_err: 'cancelled' });
    tell.complete('a', 2);
    expect(tell.end(5)).toEqual(['task a: it has two outcomes: expired, then complete']);
  });

  test("two outcomes are found from a worker's log when the first write was not seen", () => {
    const tell = story();
    tell.history.tries.push({ at: at(1), event: 'stored', task: 'a', try: 2, state: 'terminated' });
    tell.complete('a', 2);
    expect(tell.end(5)).toEqual(only('two outcomes: workers stored terminated on try 2 and complete on try 1'));
  });

  test('a try that starts twice is found', () => {
    const tell = story();
    tell.history.tries.push({ at: at(2), event: 'started', task: 'a', try: 1, token: 'twin' });
    tell.complete('a', 2);
    expect(tell.end(5)).toEqual(['task a: its try 1 started 2 times']);
  });

  test('a result that no handler gave is found', () => {
    const tell = story();
    tell.write('a', 1, { state: 'complete', tries: 1, result: { payload: 'made up' } });
    expect(tell.end(5)).toEqual(only('its result is not that of its last try'));
  });

  test('a delayed task that starts early is found', () => {
    const tell = story();
    tell.write('a', 1, { not_before: iso(4) });
    tell.complete('a', 2);
    expect(tell.end(5)).toEqual(only('started 2000 ms before'));
  });

  test('two unfinished tasks with one key are found', () => {
    const tell = story();
    for (const id of ['a', 'b']) tell.write(id, 1, { key: 'k' });
    for (const id of ['a', 'b']) tell.complete(id, 2);
    expect(tell.end(5)).toEqual(['key k: task b overlaps task a']);
  });

  test('an entry left in the waiting stream is found', () => {
    const tell = story();
    tell.history.backlog.CHORIA_AJ_WAITING = 1;
    expect(tell.end(5)).toEqual(['stream CHORIA_AJ_WAITING: it still holds 1 message(s)']);
  });
});

describe('memory', () => {
  const growthOf = (heap: (index: number) => number) =>
    judgeMemory(Array.from({ length: 120 }, (_, index) => ({ at: at(10 * index), heap: heap(index), rss: 9e7 })))
      .growth;

  test('a heap that warms up, wobbles and spikes is flat', () => {
    const heap = (index: number) => 2e7 + Math.min(index, 30) * 2e5 + (index % 3) * 3e5 + (index === 118 ? 5e7 : 0);
    expect(growthOf(heap)).toEqual([]);
  });

  test('a leak of 2 kB a second is found', () => {
    expect(growthOf((index) => 2e7 + index * 20_000)).toEqual(only('its heap grows'));
  });
});
