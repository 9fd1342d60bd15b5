import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type Clock, sleep, systemClock } from '../base/clock.js';
import { type Duration, parseDuration, SECOND } from '../base/duration.js';
import { AjcError } from '../base/errors.js';
import { quote } from '../base/text.js';
import { type Client, type ClientOptions, connect } from '../client/client.js';
import type { Time } from '../client/types.js';
import { readTime } from '../cron/time.js';
import { findNatsServer } from '../local/find-server.js';
import { type LocalServer, startLocalServer } from '../local/local-server.js';
import { MovingClock } from './moving-clock.js';

const LOOK_INTERVAL = 2;
const FIRING_LIMIT = 30 * SECOND;
/** A handler may be waiting for the test to go on. */
const WORK_LIMIT = 2 * SECOND;
const MOST_TASKS = 100_000;

export interface TestServerOptions extends Pick<ClientOptions, 'logger' | 'metrics' | 'signingKey' | 'verifyingKey'> {
  /** What the clock reads at the start. Default: the real time. */
  now?: Time;
}

/** A nats-server of the test's own, with a scheduler running. */
export interface TestServer {
  readonly url: string;
  readonly client: Client;
  /** Give it to any other client of this server, as in `connect({ servers: url, clock })`. */
  readonly clock: Clock;
  /**
   * Moves the time on. It stops at each slot, delayed task and retry on the way, and lets the workers finish what is
   * ready. `Date` and the timers of your own code are not affected.
   */
  advance(duration: Duration): Promise<void>;
  /** Stops the client's workers and the server, and removes its data. */
  close(): Promise<void>;
}

/** Starts a throw-away server on a free port of this machine. It finds or obtains nats-server as `ajc dev` does. */
export async function startTestServer({ now, ...options }: TestServerOptions = {}): Promise<TestServer> {
  const start = now === undefined ? undefined : readTime(now, { zone: 'UTC', now: Date.now(), field: 'now' });
  const { path: binary } = await findNatsServer({});
  const dataDirectory = await mkdtemp(join(tmpdir(), 'ajc-test-'));
  let server: LocalServer | undefined;
  let opened: Client | undefined;
  const close = async (): Promise<void> => {
    await opened?.close();
    await server?.stop();
    await rm(dataDirectory, { recursive: true, force: true });
  };
  try {
    server = await startLocalServer({ binary, port: 0, dataDirectory });
    const { url } = server;
    const clock = new MovingClock(start ?? Date.now());
    // An empty context keeps out the one that the environment may name.
    const context = join(dataDirectory, 'context.json');
    await writeFile(context, '{}');
    // Nothing is pruned, however far the time is moved.
    const client = await connect({ ...options, servers: url, context, clock, storage: { memory: true, retention: 0 } });
    opened = client;
    await client.scheduler();
    const advance = async (duration: Duration): Promise<void> =>
      advanceTo(client, clock, clock.now() + parseDuration(duration, 'duration'));
    return { url, client, clock, advance, close };
  } catch (error) {
    await close();
    throw error;
  }
}

async function advanceTo(client: Client, clock: MovingClock, end: number): Promise<void> {
  for (;;) {
    let due = Infinity;
    await comesTrue(WORK_LIMIT, async () => {
      const now = clock.now();
      const times = await dueTimes(client);
      due = times.reduce((first, time) => (time > now ? Math.min(first, time) : first), Infinity);
      return times.every((time) => time > now);
    });
    const schedules = await client.schedules.list();
    const next = Math.min(due, ...schedules.map(({ nextRunAt }) => nextRunAt?.getTime() ?? Infinity));
    clock.moveTo(Math.min(next, end));
    if (next > end) return;
    for (const { name, lastRun } of schedules.filter(({ nextRunAt }) => nextRunAt?.getTime() === next)) {
      const hasFired = async (): Promise<boolean> =>
        (await client.schedules.history(name, { limit: 1 }))[0]?.slot.getTime() !== lastRun?.slot.getTime();
      if (await comesTrue(FIRING_LIMIT, hasFired)) continue;
      throw new AjcError('unavailable', `schedule ${quote(name)} did not fire at ${new Date(next).toISOString()}`);
    }
  }
}

/** When each task is due that a worker has yet to finish. */
async function dueTimes(client: Client): Promise<number[]> {
  const served = (await client.queues.list()).filter(({ workers, paused }) => workers !== 0 && !paused);
  const tasks = await client.tasks.list({ state: ['new', 'retry', 'active'], limit: MOST_TASKS });
  return tasks
    .filter(({ queue, workflow }) => {
      const isRun = workflow !== undefined && workflow.step === undefined;
      return !isRun && served.some(({ name }) => name === queue);
    })
    .map(({ runAt }) => runAt?.getTime() ?? 0);
}

async function comesTrue(limit: number, check: () => Promise<boolean>): Promise<boolean> {
  for (const end = systemClock.monotonic() + limit; !(await check()); await sleep(systemClock, LOOK_INTERVAL)) {
    if (systemClock.monotonic() > end) return false;
  }
  return true;
}
