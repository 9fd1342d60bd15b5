// Handlers that note in the file $JOURNAL/journal when they start, that they are still running, and when they end.
import { randomUUID } from 'node:crypto';
import { appendFileSync, existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { commandHandler } from '../../../dist/index.js';

const { JOURNAL } = process.env;
const block = (time) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, time);

const noted = (work) => async (task, context) => {
  const run = randomUUID();
  const note = (event) => appendFileSync(`${JOURNAL}/journal`, `${event} ${run} ${task.id} ${process.pid}\n`);
  note('start');
  const ticking = setInterval(note, 100, 'tick');
  try {
    await work(task.payload, context);
    return process.pid;
  } finally {
    clearInterval(ticking);
    note('end');
  }
};

const STUBBORN = `trap '' TERM
note() { echo "$1 $$ $AJC_TASK_ID $PPID" >> "$JOURNAL/journal"; }
note start
until [ -e "$JOURNAL/open" ]; do sleep 0.1; note tick || exit; done
note end`;

export default {
  /** Runs until the test opens the gate. When aborted it cleans up for as many milliseconds as its payload says. */
  gated: noted(async (cleanUp, { signal }) => {
    while (!signal.aborted && !existsSync(`${JOURNAL}/open`)) await sleep(50);
    if (signal.aborted) await sleep(cleanUp ?? 0);
  }),
  /** A command that ignores SIGTERM, and runs until the test opens the gate. */
  command: commandHandler({ command: STUBBORN }),
  sleeps: noted((time) => sleep(time ?? 0)),
  blocks: noted(block),
  blocksLater: noted((time) => sleep(50).then(() => block(time))),
  kills: noted(() => sleep(300).then(() => process.kill(process.pid, 'SIGKILL'))),
};
