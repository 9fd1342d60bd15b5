import { expect } from 'vitest';
import { check } from './checker/check.js';
import type { History } from './checker/history.js';

const START = Date.parse('2027-01-05T09:00:00Z');
export const at = (seconds: number) => START + seconds * 1000;
export const iso = (seconds: number) => new Date(at(seconds)).toISOString();

/** Writes a history by hand. Its one schedule is made at second 0; times are in seconds from there. */
export function story(definition: object = {}) {
  const history: History = {
    revisions: [],
    runs: [],
    records: [],
    writes: [],
    tries: [],
    heartbeats: [],
    marks: [],
    queues: {},
    accepted: [],
    edits: [],
    backlog: { CHORIA_AJ_WAITING: 0 },
  };
  let sequence = 0;
  const stored = (key: string, time: number, value?: object) => ({ key, sequence: ++sequence, time: at(time), value });
  const newest = (id: string) => history.records.find(({ key }) => key === id);
  const definitionNow = () => history.revisions.findLast(({ value }) => value)?.value;
  const tell = {
    history,
    edit(time: number, changes: object) {
      history.revisions.push(stored('tick', time, { ...definitionNow(), ...changes }));
    },
    /** Deletes the schedule, whose runs were last read when the mark was at `settled`. */
    delete(time: number, settled: number) {
      history.marks.push({ time: at(settled), revision: sequence });
      history.revisions.push(stored('tick', time));
    },
    run(slot: number, run: object, time = slot) {
      history.runs.push(
        stored('tick', time, { slot: iso(slot), time: iso(time), of: definitionNow().created_at, ...run }),
      );
    },
    write(id: string, time: number, changes: object) {
      const write = stored(id, time, { id, state: 'new', tries: 0, max_tries: 3, ...newest(id)?.value, ...changes });
      history.writes.push(write);
      history.records = [...history.records.filter(({ key }) => key !== id), write];
    },
    complete(id: string, time: number) {
      tell.write(id, time, { state: 'active', tries: 1 });
      tell.write(id, time + 1, { state: 'complete', result: { payload: `token of ${id}` } });
      history.tries.push({ at: at(time), event: 'started', task: id, try: 1, token: `token of ${id}` });
      history.tries.push({ at: at(time + 1), event: 'stored', task: id, try: 1, state: 'complete' });
    },
    create: (id: string, slot: number) => tell.write(id, slot, { schedule: 'tick', scheduled_for: iso(slot) }),
    fire: (...slots: number[]) => fireEach(slots, tell.complete),
    fail: (...slots: number[]) =>
      fireEach(slots, (id, slot) => tell.write(id, slot + 1, { state: 'terminated', last_err: 'it failed' })),
    /** Pauses the schedule, as every run ends, and checks. */
    end(time: number) {
      tell.edit(time, { paused: true });
      return check(history);
    },
  };
  function fireEach(slots: number[], finish: (id: string, slot: number) => void): void {
    for (const slot of slots) {
      tell.create(`t${slot}`, slot);
      tell.run(slot, { outcome: 'fired', task: `t${slot}` });
      finish(`t${slot}`, slot);
    }
  }
  tell.edit(0, { schedule: '@every 10s', created_at: iso(0), ...definition });
  return tell;
}

export const only = (text: string) => [expect.stringContaining(text)];
