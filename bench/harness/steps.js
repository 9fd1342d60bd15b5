// What several scenarios do inside a process, through `remote.run(step, ...args)`.
import { expectCount, now, until } from './measure.js';

const starts = [];
let wanted;

/** Starts the worker, with a handler that does nothing but note its start. */
export async function startWorker(system) {
  await system.work(noteStart);
}

export function noteStart(id, due) {
  if (starts.push({ id, due, at: now() }) === wanted?.count) wanted.resolve();
}

/** The first handler starts, each as `{ id, due, at }`, once there have been `count`. No task may start twice. */
export async function awaitStarts(_system, count) {
  await reach(count);
  const first = starts.slice(0, count);
  expectCount('distinct tasks started', new Set(first.map(({ id }) => id)).size, count);
  return first;
}

/** Works off a backlog, timed from the first handler's start until the last outcome is stored. */
export async function drain(system, count) {
  await system.analyse?.();
  const cpu = cpuTime();
  await startWorker(system);
  await reach(count);
  await until('the queue to empty', async () => (await system.unfinished()) === 0);
  const cost = { elapsed: now() - starts[0].at, cpu: cpuTime() - cpu };
  await awaitStarts(system, count);
  expectCount('handler starts', starts.length, count);
  return cost;
}

/** Calls a method of the system, and returns the milliseconds that passed and those of CPU. */
export async function timed(system, method, ...args) {
  const [start, cpu] = [now(), cpuTime()];
  await system[method](...args);
  return { elapsed: now() - start, cpu: cpuTime() - cpu };
}

/** Milliseconds of CPU so far, and the most megabytes ever resident. */
export function usage() {
  return { cpu: cpuTime(), peakMemory: (process.resourceUsage().maxRSS * 1024) / 1e6 };
}

function cpuTime() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

async function reach(count) {
  if (starts.length >= count) return;
  wanted = { count, ...Promise.withResolvers() };
  let seen = starts.length;
  const watchdog = setInterval(() => {
    if (starts.length === seen) wanted.reject(new Error(`only ${seen} of ${count} tasks started`));
    seen = starts.length;
  }, 90_000);
  await wanted.promise.finally(() => clearInterval(watchdog));
}
