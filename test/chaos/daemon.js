// A scheduler or a worker on the built library, whose clock the harness can set and whose handlers keep a log.
// It is given one argument: { role, name, servers, queues, directory, sampleEvery, harness } as JSON.
import { randomUUID } from 'node:crypto';
import { appendFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { systemClock } from '../../dist/base/clock.js';
import { connect, TerminateTask } from '../../dist/index.js';

const { role, name, servers, queues, directory, sampleEvery, harness } = JSON.parse(process.argv[2]);
const file = (ending) => join(directory, `${name}.${ending}`);
// Written before it returns, so that SIGKILL loses no line.
const note = (ending, fields) => appendFileSync(file(ending), `${JSON.stringify({ at: Date.now(), ...fields })}\n`);

const readSkew = () => Number(readFileSync(file('skew'), 'utf8'));
let skew = readSkew();
setInterval(() => {
  if (process.ppid !== harness) process.exit(1);
  skew = readSkew();
}, 200).unref();

if (sampleEvery) {
  setInterval(() => {
    globalThis.gc();
    const { heapUsed, rss } = process.memoryUsage();
    note('memory', { heap: heapUsed, rss });
  }, sampleEvery).unref();
}

function loggerWith(bound) {
  const method = (level) => (fields, message) =>
    note('log', message === undefined ? { level, message: fields } : { level, message, ...bound, ...fields });
  const child = (more) => loggerWith({ ...bound, ...more });
  return { debug() {}, info: method('info'), warn: method('warn'), error: method('error'), child };
}

/** By task, for the steps of runs that were retried. */
const rounds = new Map();

/** Its result names the try, so that the checker can tell whose outcome was stored. */
async function handle({ id, tries, payload: { work = 0, failRate = 0 } }, { signal, record: { round } }) {
  const token = randomUUID();
  if (round !== undefined) rounds.set(id, round);
  note('tries', { event: 'started', task: id, try: tries, round, token });
  signal.addEventListener('abort', () => note('tries', { event: 'aborted', task: id, try: tries, round }));
  await sleep(work, undefined, { signal });
  if (Math.random() >= failRate) return token;
  throw Math.random() < 0.1 ? new TerminateTask(token) : new Error(token);
}

const stored = ({ id, tries, state }) =>
  note('tries', { event: 'stored', task: id, try: tries, round: rounds.get(id), state });

const stop = new AbortController();
process.once('SIGTERM', () => stop.abort());
try {
  const { signal } = stop;
  const clock = { ...systemClock, now: () => Date.now() + skew };
  const client = await connect({ servers, clock, signal, wait: true, metrics: true, logger: loggerWith({}) });
  const daemon = await (role === 'scheduler'
    ? client.scheduler({ name, signal })
    : client.worker({
        name,
        signal,
        queues,
        concurrency: 50,
        grace: '1s',
        backoff: 'fixed:1s',
        handlers: { chaos: handle },
        hooks: { onSuccess: stored, onFailure: stored },
      }));
  console.log('ready');
  await daemon.closed;
  await client.close();
} catch (error) {
  // Stopped while it was still waiting for the broker.
  if (!stop.signal.aborted || error.code !== 'unavailable') throw error;
  process.exit(0);
}
