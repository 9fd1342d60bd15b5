// A scheduler or a worker on the built library, whose clock the harness can set.
// It is given one argument: { role, name, servers, queues, directory, alertsTo, sampleEvery, harness } as JSON.
import { appendFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { systemClock } from '../../dist/base/clock.js';
import { connect } from '../../dist/index.js';
import { handlersLoggingTo } from './handlers.js';

const { role, name, servers, queues, directory, alertsTo, sampleEvery, harness } = JSON.parse(process.argv[2]);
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

const stop = new AbortController();
process.once('SIGTERM', () => stop.abort());
try {
  const { signal } = stop;
  const clock = { ...systemClock, now: () => Date.now() + skew };
  const client = await connect({ servers, clock, signal, wait: true, metrics: true, logger: loggerWith({}) });
  await client.alerts.start({ name, destinations: { ops: { url: alertsTo } } });
  const daemon = await (role === 'scheduler'
    ? client.scheduler({ name, signal })
    : client.worker({
        name,
        signal,
        queues,
        concurrency: 50,
        grace: '1s',
        backoff: 'fixed:1s',
        ...handlersLoggingTo(file('tries'), (line) => note('tries', line)),
      }));
  console.log('ready');
  await daemon.closed;
  await client.close();
} catch (error) {
  // Stopped while it was still waiting for the broker.
  if (!stop.signal.aborted || error.code !== 'unavailable') throw error;
  process.exit(0);
}
