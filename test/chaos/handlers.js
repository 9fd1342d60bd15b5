// The handlers of a fault run's workers. Each keeps a log of its own start and end, and its result names the try, so that
// the checker can tell whose outcome was stored.
import { randomUUID } from 'node:crypto';
import { writeSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { commandHandler, TerminateTask } from '../../dist/index.js';

const COMMAND = fileURLToPath(new URL('command.sh', import.meta.url));

/** `note` appends a line to the file `log`. Returns options for a worker. */
export function handlersLoggingTo(log, note) {
  /** By task, for the steps of runs that were retried. */
  const rounds = new Map();

  async function inProcess({ id, tries, payload }, { signal, record: { round, worker, tried } }) {
    const { work = 0, cleanUp = 0, failRate = 0, harm } = payload;
    const line = { task: id, try: tries, round, token: randomUUID() };
    if (round !== undefined) rounds.set(id, round);
    note({ event: 'started', ...line, worker, claimed: tried, harm });
    if (harm === 'crash') {
      // Tells the harness that this death is no fault of ajc's.
      writeSync(1, 'crashing\n');
      process.kill(process.pid, 'SIGKILL');
    }
    // Holds the event loop as a computation would, without taking the processor from the rest of the run.
    if (harm === 'block') Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, work);
    else await sleep(work, undefined, { signal }).catch(() => sleep(cleanUp));

    const outcome = signal.aborted ? 'aborted' : Math.random() < failRate ? 'failed' : 'succeeded';
    note({ event: 'exited', ...line, outcome });
    signal.throwIfAborted();
    if (outcome === 'succeeded') return line.token;
    throw Math.random() < 0.1 ? new TerminateTask(line.token) : new Error(line.token);
  }

  function noteAbort({ id, tries }, { signal, record: { round } }, next) {
    const onAbort = () => note({ event: 'aborted', task: id, try: tries, round, reason: signal.reason?.message });
    signal.addEventListener('abort', onAbort);
    return next();
  }

  const stored = ({ id, tries, state }) =>
    note({ event: 'stored', task: id, try: tries, round: rounds.get(id), state });

  return {
    handlers: { chaos: inProcess, command: commandHandler({ command: ['bash', '--norc', COMMAND, log] }) },
    middleware: [noteAbort],
    hooks: { onSuccess: stored, onFailure: stored },
  };
}
