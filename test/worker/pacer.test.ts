import { expect, test } from 'vitest';
import { Pacer } from '../../src/worker/pacer.js';

test('a heartbeat goes out after each handler that blocks, however many end in one turn of the event loop', () => {
  let overdue = false;
  let heartbeats = 0;
  const pacer = new Pacer(() => {
    const sends = overdue;
    if (sends) heartbeats++;
    overdue = false;
    return sends;
  });
  for (let handler = 0; handler < 10; handler++) {
    overdue = true;
    pacer.noteEnd('blocks', 2000);
  }
  expect(heartbeats).toBe(10);
});
