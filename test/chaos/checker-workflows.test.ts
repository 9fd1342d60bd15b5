import { expect, test } from 'vitest';
import { only, story } from './story.js';

const failed = { state: 'terminated', last_err: 'no' };

/** Tells the story of a run of two steps, `b` needing `a`, in the order of its words. */
function told(words: string) {
  const tell = story();
  const steps = [{ name: 'a' }, { name: 'b', needs: ['a'] }];
  const followUp = (id: string) => {
    const payload = Buffer.from('{"state":"complete"}').toString('base64');
    tell.write(id, 1, { type: 'notify', follows: 'run', payload });
    tell.complete(id, 1);
  };
  const scenes = {
    create: () => tell.write('run', 1, { steps, follow_ups: { success: { type: 'notify' } } }),
    storeA: () => tell.write('a', 1, { step: 'a', workflow_run: 'run' }),
    storeB: () => tell.write('b', 1, { step: 'b', workflow_run: 'run', dependencies: ['a'] }),
    begin: () => tell.write('run', 1, { state: 'active', tries: 1 }),
    runA: () => tell.complete('a', 1),
    failA: () => tell.write('a', 1, failed),
    loadB: () => tell.write('b', 1, { dependency_results: { a: { payload: 'token of a' } } }),
    runB: () => tell.complete('b', 1),
    dropB: () => tell.write('b', 1, { ...failed, state: 'unreachable' }),
    againA: () => tell.write('a', 1, { ...failed, round: 1 }),
    complete: () => tell.write('run', 1, { state: 'complete' }),
    fail: () => tell.write('run', 1, failed),
    notify: () => followUp('first'),
    notifyAgain: () => followUp('second'),
  };
  for (const word of words.split(' ')) scenes[word as keyof typeof scenes]();
  return tell.end(5);
}

const START = 'create storeA storeB begin';

test.each([
  [`${START} runA loadB runB complete notify`, []],
  [`${START} failA dropB fail`, []],
  [`${START} loadB runB runA complete notify`, only('task b: it started before a completed')],
  [`${START} runA runB complete notify`, only('task b: it was not given the result of a')],
  [`${START} runA dropB fail`, only('task b: it is unreachable, though all its parents completed')],
  ['create storeA begin runA complete notify', only('its step b has 0 tasks')],
  ['create storeA runA storeB begin loadB runB complete notify', only('its step a started before it')],
  [`${START} runA loadB complete runB notify`, only('it ended before its step b')],
  [`${START} failA dropB complete notify`, only('it is complete, which is not what its steps came to')],
  [`${START} runA loadB runB fail`, only('it is terminated, which is not what its steps came to')],
  [`${START} runA againA dropB fail`, only('its step a was run again')],
  [`${START} runA loadB runB complete`, only('it has 0 follow-up(s) notify of complete, not 1')],
  [`${START} runA loadB runB complete notify notifyAgain`, only('it has 2 follow-up(s) notify of complete, not 1')],
])('%s', (words, faults) => {
  expect(told(words)).toEqual(faults);
});
