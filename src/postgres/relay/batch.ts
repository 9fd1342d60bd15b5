import { inParallel } from '../../base/async.js';
import { MINUTE } from '../../base/duration.js';
import { AjcError, hasCode } from '../../base/errors.js';
import { requireQueue } from '../../client/queues/read.js';
import { isName } from '../../model/names.js';
import { PRIORITIES } from '../../model/task.js';
import type { Store } from '../../store/store.js';
import type { Pool } from '../pool.js';
import { holdLine, type OutboxLine, type Row, releaseLine, setAside } from './outbox.js';
import { isRepeat, relayRow } from './row-task.js';

const BATCH_ROWS = 2000;
const IN_FLIGHT = 256;
/** Well within the time for which JetStream refuses the id of a task that another relay has stored. */
const FRESH_FOR = MINUTE;

interface Progress {
  relayed: Row[];
  /** The rows that can never become tasks, with the reason. */
  refused: Map<Row, string>;
  /** What stopped the batch early. */
  failure?: unknown;
}

export interface Batch {
  /** Whether the line may have had more rows. */
  partial: boolean;
  hadKeys: boolean;
}

/** Moves the oldest rows of a line. Throws when the rest have to wait. */
export async function relayBatch(store: Store, pool: Pool, line: OutboxLine, lease: number): Promise<Batch> {
  // Asked before a connection is taken, so that a queue that does not answer keeps none from the others.
  const room = await roomIn(store, line);
  const { rows, relayed, refused, failure } = await pool.use(async (session) => {
    const began = store.clock.monotonic();
    const rows = await holdLine(session, line, lease, Math.min(Math.max(room, 1), BATCH_ROWS));
    // The lease counts from the server's last answer, which we may have been frozen ever since.
    const deadline = Math.min(store.clock.monotonic() + lease / 2, began + FRESH_FOR);
    const progress = await relayRows(store, line, rows, room, deadline);
    await releaseLine(session, line, progress.relayed);
    return { rows, ...progress };
  });

  const { queue } = line;
  if (relayed.length > 0) store.meter.add('postgres_relayed_count', { queue }, relayed.length);
  // After the commit, since a failure here would otherwise bring back the rows that are tasks already, again and again.
  for (const [row, reason] of refused) {
    if (!(await pool.use((session) => setAside(session, line, row, reason)))) continue;
    store.meter.add('postgres_set_aside_count', { queue });
    store.log.error({ task: row.id, queue }, `Set a row aside: ${reason}`);
  }
  if (failure) throw failure;
  return {
    partial: rows.at(-1)?.fills_batch || relayed.length + refused.size < rows.length,
    hadKeys: rows.some(({ key }) => key !== null),
  };
}

/** How many more tasks the line's queue takes. */
async function roomIn(store: Store, line: OutboxLine): Promise<number> {
  const priority = PRIORITIES.find((known) => known === line.priority);
  // Rows that were edited to name no possible queue are read, to be set aside.
  if (!priority || !isName(line.queue)) return Infinity;
  const lane = store.layout.lane(line.queue, priority);
  let stream = await store.streams.status(lane.stream);
  if (!stream) {
    await requireQueue(store, line.queue);
    ({ stream } = await store.queues.ensure(lane));
  }
  return stream.maxMessages && !stream.discardOld ? stream.maxMessages - stream.messages : Infinity;
}

/** Rows with one key go one after another. None starts after `deadline`, when the line may soon be another relay's. */
async function relayRows(
  store: Store,
  line: OutboxLine,
  rows: Row[],
  room: number,
  deadline: number,
): Promise<Progress> {
  const chains = new Map<string | Row, Row[]>();
  for (const row of rows) {
    const chain = chains.get(row.key ?? row);
    if (chain) chain.push(row);
    else chains.set(row.key ?? row, [row]);
  }

  const progress: Progress = { relayed: [], refused: new Map() };
  const relayChain = async (chain: Row[]): Promise<void> => {
    for (const row of chain) {
      if (store.clock.monotonic() > deadline) return;
      try {
        // A repeat needs no room, and must not wait for any: by then its task may have run and been discarded.
        if (room <= 0 && !(await isRepeat(store, row))) throw new AjcError('queue_full', 'it is full');
        await relayRow(store, line, row);
        progress.relayed.push(row);
      } catch (error) {
        // The server's limit on a payload is known only while we are connected to it.
        const tooLarge = hasCode(error, 'payload_too_large') && store.broker.connected;
        if (!tooLarge && !hasCode(error, 'invalid_argument')) throw error;
        progress.refused.set(row, error.message);
      }
    }
  };
  await inParallel(chains.values(), IN_FLIGHT, relayChain).catch((error: unknown) => {
    progress.failure = error;
  });
  return progress;
}
