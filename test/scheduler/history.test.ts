import { expect, test } from 'vitest';
import { History } from '../../src/scheduler/history.js';
import { startNats } from '../support/nats.js';
import { openTestStore } from '../support/store.js';

const at = (seconds: number) => Date.UTC(2030, 0, 5, 9, 0, seconds);

/** The history of the schedule `s` that was created at this second, as one leader keeps it. */
function historyOf(runs, created: number) {
  const history = new History(runs, 's', new Date(at(created)).toISOString());
  return (second: number) => {
    const slot = at(second);
    history.postpone({ slot, due: slot, time: slot, task: `t${second}`, notes: undefined, next: undefined });
    return history.flush();
  };
}

test('a leader that wakes after a schedule was deleted and added again does not write over the new history', async () => {
  const { runs } = await openTestStore((await startNats()).url);
  await historyOf(runs, 20)(30);
  await historyOf(runs, 0)(10);
  expect((await runs.last('s')).run).toMatchObject({ task: 't30', total: 1 });
});

test('a new schedule writes after whatever a deleted one left, even a slot in the future', async () => {
  const { runs } = await openTestStore((await startNats()).url);
  await historyOf(runs, 0)(50);
  await historyOf(runs, 20)(30);
  expect((await runs.last('s')).run).toMatchObject({ task: 't30', total: 1 });
});
