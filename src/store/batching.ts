/** Which streams take batches of writes. The task stream's `allow_atomic` is the switch that every process follows. */
import { AjcError } from '../base/errors.js';
import { compareVersions } from '../base/text.js';
import { DELETE_MARKER } from './documents.js';
import type { Layout } from './layout.js';
import type { Broker } from './nats/broker.js';
import type { JetStream } from './nats/jetstream.js';

/** Earlier releases have batches too, but this is the first on which they are known to be quicker. */
export const BATCHING_VERSION = '2.15.0';

const PROBE_ROUNDS = 8;
const PROBE_WRITES = 8;
/** Milliseconds that storing a write takes, beyond refusing one, on a server that waits for its disk. */
const FLUSH_TIME = 0.1;

/** The streams that a burst of tasks writes to. Leases and heartbeats never wait behind a batch. */
export function isBatchable(layout: Layout, stream: string): boolean {
  const { tasks, waiting, runs } = layout;
  return [tasks.name, waiting.name, runs.name].includes(stream) || layout.laneOfStream(stream) !== undefined;
}

export function hasBatches({ server }: Broker): boolean {
  return compareVersions(server.version, BATCHING_VERSION) >= 0;
}

type Keeping = { replicas: number; memory?: boolean };

/** Whether a stream gains by batches, given that the task stream does. */
export function gainsLike(tasks: Keeping, { replicas, memory }: Keeping): boolean {
  return replicas > 1 || (tasks.replicas === 1 && !memory);
}

/**
 * Batches save a replicated stream its round trips, and a lone one its flushes. Any other is slower with them.
 * Undefined when that cannot be found out.
 */
export async function gainsByBatches(js: JetStream, { replicas, memory }: Keeping): Promise<boolean | undefined> {
  if (!hasBatches(js.broker)) return false;
  return replicas > 1 || (!memory && (await waitsForDisk(js)));
}

/**
 * A server does not tell an account its `sync_interval`, so this times writes that are stored against writes that are
 * refused. They leave a marker that soon expires. Undefined when that cannot be written.
 */
async function waitsForDisk(js: JetStream): Promise<boolean | undefined> {
  const { name, prefix } = js.layout.processes;
  const time = async (expected?: number): Promise<number> => {
    const options = { expected, headers: DELETE_MARKER, mayPrune: false };
    const start = performance.now();
    await Promise.all(Array.from({ length: PROBE_WRITES }, () => js.write(name, `${prefix}doctor`, '', options)));
    return (performance.now() - start) / PROBE_WRITES;
  };
  const refuse = (): Promise<number> => time(Number.MAX_SAFE_INTEGER);
  try {
    // Other work on either host only adds time, so the quickest rounds are the true ones.
    const refused = Math.min(await refuse(), await refuse(), await refuse());
    for (let round = 0; round < PROBE_ROUNDS; round++) if ((await time()) < refused + FLUSH_TIME) return false;
    return true;
  } catch (error) {
    if (error instanceof AjcError) return undefined;
    throw error;
  }
}
