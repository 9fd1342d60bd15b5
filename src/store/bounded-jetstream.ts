import { SingleFlight } from '../base/async.js';
import { SECOND } from '../base/duration.js';
import { hasCode, hasReason } from '../base/errors.js';
import type { Logger } from '../base/logger.js';
import { parseJson } from '../base/shape.js';
import type { Placement } from '../model/storage.js';
import type { TaskRecord } from '../model/task.js';
import { isBatchable } from './batching.js';
import { DELETE_MARKER } from './documents.js';
import { type Evict, Headroom, streamFull, type Work } from './headroom.js';
import type { Layout } from './layout.js';
import type { Broker } from './nats/broker.js';
import { JetStream, type WriteOptions } from './nats/jetstream.js';
import { fullness } from './stream-status.js';
import { Streams } from './streams.js';

/** What the server stores beside a message's text and subject, with our headers. */
export const ENTRY_OVERHEAD = 130;
const SIDE_ENTRY = { bytes: 2 * ENTRY_OVERHEAD, messages: 1 };
/** Tasks to prune when the store is full: enough for upkeep to take its lease, and prune the rest. */
export const RELIEF = 1000;

/** JetStream for a store whose own streams may have size limits. Where they have none, a write goes straight through. */
export class BoundedJetStream extends JetStream {
  readonly streams: Streams;
  private readonly headrooms = new Map<string, Headroom>();
  private readonly relief = new SingleFlight<boolean>();
  private relieveFrom = 0;

  constructor(
    broker: Broker,
    layout: Layout,
    log: Logger,
    defaults?: Placement,
    private readonly evictTasks?: Evict,
  ) {
    super(broker, layout);
    this.streams = new Streams(this, log, defaults);
    for (const stream of layout.growing) {
      const evict = stream === layout.tasks ? evictTasks : undefined;
      this.headrooms.set(stream.name, new Headroom(stream.name, this.streams, broker.clock, evict));
    }
  }

  override write(
    stream: string,
    subject: string,
    text: string,
    options: WriteOptions = {},
  ): Promise<number | undefined> {
    const headroom = this.headrooms.get(stream);
    const attempt = (): Promise<number | undefined> => super.write(stream, subject, text, options);
    const send = (): Promise<number | undefined> =>
      attempt().catch(async (error: unknown) => {
        if (hasReason(error, 'no_room') && options.mayPrune !== false && (await this.relieve())) return attempt();
        if (!hasCode(error, 'queue_full') || this.layout.laneOfStream(stream)) throw error;
        throw streamFull(stream, await this.streams.status(stream), error);
      });
    if (!headroom) return send();
    const { tasks, waiting, state } = this.layout;
    const createsTask = stream === tasks.name && options.expected === 0 && text !== '';
    const waitingRoom = createsTask ? this.headrooms.get(waiting.name) : undefined;
    if (createsTask) for (const each of [headroom, waitingRoom]) each?.glance();
    if (!headroom.limited && !waitingRoom?.limited) return send();

    // A step and a follow-up are part of work that was accepted earlier.
    const task = createsTask ? (parseJson(text) as TaskRecord) : undefined;
    const isNew = task
      ? task.step === undefined && task.follows === undefined
      : options.expected === 0 && ['keys.', 'submissions.'].some((group) => subject.startsWith(state.prefix + group));
    const work: Work = isNew ? 'new' : 'accepted';
    const load = {
      bytes: Buffer.byteLength(text) + subject.length + ENTRY_OVERHEAD,
      messages: options.expected ? 0 : 1,
    };
    const admitted = (): Promise<number | undefined> => (headroom.limited ? headroom.admit(work, load, send) : send());
    return isNew && task && waits(task) && waitingRoom?.limited
      ? waitingRoom.admit(work, SIDE_ENTRY, admitted)
      : admitted();
  }

  /** Throws what a write would meet now. It leaves a marker that soon expires, and prunes nothing. */
  async testWrite(): Promise<void> {
    const { name, prefix } = this.layout.processes;
    await super.write(name, `${prefix}doctor`, '', { headers: DELETE_MARKER });
  }

  /** Each write of a batch is stored with more headers, so a stream that is filling up gets none. */
  protected override takesBatches(stream: string): boolean {
    const tasks = this.streams.lastSeen(this.layout.tasks.name)?.status;
    if (!tasks?.batches || !isBatchable(this.layout, stream)) return false;
    const own = this.streams.lastSeen(stream)?.status;
    return !own || fullness(own) < 0.5;
  }

  /** A full account or server can store no lease, so whoever is refused does the pruning. Says whether that freed any. */
  private relieve(): Promise<boolean> {
    return this.relief.run('', async () => {
      const { clock } = this.broker;
      if (clock.monotonic() < this.relieveFrom) return false;
      if ((await this.evictTasks?.('retention', ({ messages }) => messages >= RELIEF))?.messages) return true;
      this.relieveFrom = clock.monotonic() + SECOND;
      return false;
    });
  }
}

function waits(task: TaskRecord): boolean {
  return task.state === 'blocked' || (task.not_before ?? task.follow_ups ?? task.workflow) !== undefined;
}
