import { describe, expect, test } from 'vitest';
import { check } from './checker/check.js';
import type { TryLine } from './checker/history.js';
import { at, iso, only, story } from './story.js';

const SECONDS = 1e9;
const SILENT = 'its worker stopped sending heartbeats';

/** A story with two workers, `w1` and `w2`, that send a heartbeat each second unless told otherwise. */
function workshop(definition: object = {}) {
  const tell = story({ paused: true, ...definition });
  const { history } = tell;
  for (const worker of ['w1', 'w2']) {
    for (let second = 0; second <= 200; second++) {
      history.heartbeats.push({ worker, name: worker, time: at(second), heard: at(second) });
    }
  }
  let starts = 0;
  return {
    ...tell,
    /** Nothing is heard of `w1` between its heartbeats at these two seconds. */
    silence(from: number, to = Infinity) {
      history.heartbeats = history.heartbeats.filter(
        ({ worker, time }) => worker !== 'w1' || time <= at(from) || time >= at(to),
      );
    },
    /** A command's own log. It was killed at `until` if it has no outcome. */
    live(task: string, from: number, until: number, { outcome, ...more }: Partial<TryLine> = {}) {
      const line = { task, try: more.try ?? 1, token: `start ${++starts}` };
      history.tries.push(
        { at: at(from), event: 'started', ...line, command: true, worker: 'w1', claimed: iso(from), ...more },
        { at: at(until), event: outcome ? 'exited' : 'alive', ...line, outcome },
      );
    },
    /** A record that is in order by itself, so that only the processes can be at fault. */
    record: (id: string, fields: object = {}) =>
      tell.write(id, 100, { state: 'terminated', tries: 3, last_err: 'it failed', queue: 'DEFAULT', ...fields }),
    faults: (pattern = /./) => check(history).filter((fault) => pattern.test(fault)),
  };
}

describe('one copy at a time', () => {
  test.each([
    [20, []],
    [19.9, [`task a: try 2 of a started at ${iso(19.9)} beside try 1 of a, which ran 100 ms longer`]],
  ])('a try must not start before the last has exited at second 20: %d', (start, faults) => {
    const tell = workshop();
    tell.record('a');
    tell.live('a', 5, 20, { outcome: 'aborted' });
    tell.live('a', start, 30, { try: 2, worker: 'w2' });
    expect(tell.faults()).toEqual(faults);
  });

  test.each([
    ['ordinary work', {}, 10],
    ['a task with a key', { key: 'k' }, 60],
    ['a last try', { max_tries: 1, tries: 1 }, 60],
    ['a task with its own time', { key: 'k', rescue_after: 25 * SECONDS }, 25],
    ["a task with its queue's time", { queue: 'patient' }, 40],
  ])('a second copy is allowed only once the worker of %s has been silent long enough', (_, fields, seconds) => {
    const faultsAfter = (silence: number) => {
      const tell = workshop();
      tell.history.queues.patient = { concurrency: 10, rescueAfter: 40_000 };
      tell.record('a', fields);
      tell.silence(10, 10 + silence);
      tell.live('a', 5, 150);
      tell.live('a', 10 + silence, 160, { try: 2, worker: 'w2' });
      return tell.faults();
    };
    expect(faultsAfter(seconds)).toEqual([]);
    expect(faultsAfter(seconds - 2)).toEqual(only('beside try 1 of a'));
  });

  test('a silence that ended before the task was claimed excuses nothing', () => {
    const tell = workshop();
    tell.record('a');
    tell.silence(10, 30);
    tell.live('a', 35, 60);
    tell.live('a', 50, 60, { try: 2, worker: 'w2' });
    expect(tell.faults()).toEqual(only('beside try 1 of a'));
  });

  test('heartbeats that were never observed excuse nothing', () => {
    const tell = workshop();
    tell.history.heartbeats = [];
    tell.record('a');
    tell.live('a', 5, 60);
    tell.live('a', 50, 60, { try: 2, worker: 'w2' });
    expect(tell.faults()).toEqual(only('beside try 1 of a'));
  });

  test.each([
    [69, []],
    [150, only('beside try 1 of a')],
  ])('no silence excuses a second copy of an exclusive command: the first lives until %i', (until, faults) => {
    const tell = workshop();
    tell.record('a', { exclusive: true });
    tell.silence(10);
    tell.live('a', 5, until);
    tell.live('a', 75, 160, { try: 2, worker: 'w2' });
    expect(tell.faults()).toEqual(faults);
  });

  test.each([
    [22, []],
    [21, only('key k: try 1 of b started')],
  ])("a key's successor waits for the clean-up, which ends at second 22: %i", (start, faults) => {
    const tell = workshop();
    for (const id of ['a', 'b']) tell.record(id, { key: 'k' });
    tell.live('a', 5, 22, { outcome: 'aborted' });
    tell.live('b', start, 30, { worker: 'w2' });
    expect(tell.faults()).toEqual(faults);
  });

  test.each([
    [{ overlap: 'replace' }, only('schedule tick: try 1 of b started')],
    [{}, []],
  ])("a schedule's commands take turns under an overlap policy: %j", (policy, faults) => {
    const tell = workshop(policy);
    tell.record('a', { schedule: 'tick', scheduled_for: iso(10) });
    tell.record('b', { schedule: 'tick', scheduled_for: iso(20) });
    tell.live('a', 10, 22, { outcome: 'aborted' });
    tell.live('b', 21, 30, { worker: 'w2' });
    expect(tell.faults(/beside/)).toEqual(faults);
  });

  test.each([
    ['first', []],
    ['second', only('schedule tick: try 1 of b started')],
  ])('under an overlap policy only the steps of one run may overlap: the %s run', (run, faults) => {
    const tell = workshop({ overlap: 'replace' });
    tell.record('first', { schedule: 'tick', scheduled_for: iso(10) });
    tell.record('second', { schedule: 'tick', scheduled_for: iso(20) });
    tell.record('a', { workflow_run: 'first' });
    tell.record('b', { workflow_run: run });
    tell.live('a', 10, 22);
    tell.live('b', 21, 30);
    expect(tell.faults(/beside/)).toEqual(faults);
  });

  test.each([
    [1, ['queue q: try 1 of b', 'queue q: try 1 of c']],
    [2, ['queue q: try 1 of c']],
    [3, []],
  ])('a queue runs no more commands than its concurrency of %i', (concurrency, faults) => {
    const tell = workshop();
    tell.history.queues.q = { concurrency };
    for (const [index, priority] of ['high', 'normal', 'low'].entries()) {
      tell.record('abc'[index]!, { queue: 'q', priority });
      tell.live('abc'[index]!, 5 + index, 20);
    }
    expect(tell.faults()).toEqual(faults.flatMap(only));
  });
});

describe('at most once', () => {
  test.each([
    ['failed', []],
    ['aborted', only('after a try that was aborted')],
    ['succeeded', only('after a try that succeeded')],
    [undefined, only('after a try that was killed')],
  ] as const)('only a try that failed by itself may be followed by another: %s', (outcome, faults) => {
    const tell = workshop();
    tell.record('a', { at_most_once: true });
    tell.live('a', 5, 6, { outcome });
    tell.live('a', 30, 31, { try: 2, worker: 'w2' });
    expect(tell.faults()).toEqual(faults);
  });
});

describe('neighbours', () => {
  /** The task `a` is claimed by `w1`, which falls silent at second 10, and ends of that at second 20. */
  function lost(fields: object = {}, ending: object = {}) {
    const tell = workshop();
    const claim = { state: 'active', tries: 1, max_tries: 1, worker: 'w1', tried: iso(8), rescue_after: 10 * SECONDS };
    tell.write('a', 8, { ...claim, ...fields });
    tell.write('a', 20, { state: 'expired', last_err: SILENT, ...ending });
    for (const id of ['b', 'c']) tell.record(id);
    tell.silence(10);
    return tell;
  }

  test.each([
    ['w1', only('task a: it is expired because try 1 of b killed its worker')],
    ['w2', []],
  ])('a task must not die with a neighbour that kills their worker: the killer on %s', (worker, faults) => {
    const tell = lost();
    tell.live('b', 10.5, 10.5, { harm: 'crash', worker });
    expect(tell.faults()).toEqual(faults);
  });

  test('the killer itself may end so, and a task that runs at most once', () => {
    const [killer, careful] = [lost(), lost({ at_most_once: true })];
    killer.live('a', 10.5, 10.5, { harm: 'crash' });
    careful.live('b', 10.5, 10.5, { harm: 'crash' });
    expect([...killer.faults(), ...careful.faults()]).toEqual([]);
  });

  test.each([
    [0, 15, []],
    [0, 30, only('task a: it is expired because try 1 of b killed its worker')],
    [1, 15, only('task a: it is expired because try 1 of b killed its worker')],
  ])('only a deadline may end one whose try was given back: %i tries, deadline %i', (tries, deadline, faults) => {
    const tell = lost({ deadline: iso(deadline) }, { tries });
    tell.live('b', 10.5, 10.5, { harm: 'crash' });
    expect(tell.faults()).toEqual(faults);
  });

  test.each([
    [21, only('task a: it is expired because try 1 of b blocked its worker')],
    [12, []],
  ])('nor with a neighbour whose blocking, until second %i, explains the silence', (until, faults) => {
    const tell = lost();
    tell.live('b', 10.5, until, { harm: 'block' });
    expect(tell.faults()).toEqual(faults);
  });

  test('a task that blocks briefly must not die of others that do, back to back', () => {
    const tell = lost();
    tell.live('a', 10, 12, { harm: 'block' });
    tell.live('b', 12, 16, { harm: 'block' });
    tell.live('c', 16, 20, { harm: 'block' });
    expect(tell.faults()).toEqual(only('task a: it is expired because try 1 of b blocked its worker'));
  });

  test('a task may end of its own blocking', () => {
    const tell = lost();
    tell.live('a', 10, 25, { harm: 'block' });
    expect(tell.faults()).toEqual([]);
  });

  test.each([
    [1, only('its try 1 started 3 times')],
    [2, []],
  ])('a try starts again only as often as its record says that it was not spent: %i', (excuses, faults) => {
    const tell = workshop();
    const error = `${SILENT}; it was running other tasks too, so no try was spent`;
    tell.record('a', { errors: Array.from({ length: excuses }, (_, index) => ({ error, time: iso(index) })) });
    for (const start of [5, 25, 45]) tell.live('a', start, start + 1);
    expect(tell.faults()).toEqual(faults);
  });
});

describe('a schedule that is deleted and added again', () => {
  /** The first has slots at 10 and 20 and is deleted at 25. The second has them at 43 and 53. */
  function recreated({ before = [10, 20], between = [] as number[], after = [43, 53], settled = 24 }) {
    const tell = story();
    tell.fire(...before);
    tell.delete(25, settled);
    tell.fire(...between);
    tell.edit(33, { created_at: iso(33) });
    tell.fire(...after);
    return tell.end(55);
  }

  test.each([
    [{}, []],
    [{ before: [10] }, only(`${iso(20)} is lost`)],
    [{ before: [10], settled: 19 }, []],
    [{ after: [53] }, only(`${iso(43)} is lost`)],
    [{ after: [40, 43, 53] }, only(`${iso(40)} is no slot`)],
  ])('has the slots of each definition in turn, but for those that were open at the deletion: %j', (events, faults) => {
    expect(recreated(events)).toEqual(faults);
  });

  test.each([
    [24, only(`${iso(20)} has 2 runs`)],
    [26, []],
  ])('may have a run written again once the deletion has removed it: at second %i', (time, faults) => {
    const tell = story();
    tell.fire(10, 20);
    tell.run(20, { outcome: 'fired', task: 't20' }, time);
    tell.delete(25, 24);
    tell.edit(33, { created_at: iso(33) });
    expect(tell.end(35)).toEqual(faults);
  });

  test('has no slot while it is deleted', () => {
    expect(recreated({ between: [30] })).toContainEqual(expect.stringContaining(`${iso(30)} is no slot`));
  });
});

test.each([
  [2, []],
  [1, only('concurrency key k: try 1 of b started')],
])('two tasks of a concurrency key may run at once only if its limit is 2: %i', (limit, faults) => {
  const tell = workshop();
  for (const id of ['a', 'b']) tell.record(id, { concurrency_key: 'k', concurrency_limit: limit });
  tell.live('a', 5, 20);
  tell.live('b', 10, 30, { worker: 'w2' });
  expect(tell.faults()).toEqual(faults);
});
