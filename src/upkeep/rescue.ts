import { inParallel } from '../base/async.js';
import { HOUR, SECOND } from '../base/duration.js';
import type { Term } from '../election/term.js';
import { requeue } from '../lifecycle/dispatch.js';
import type { QueueLimits } from '../model/queue.js';
import { isFinished } from '../model/task.js';
import { abandoned, ended, triesAllowed } from '../model/task-changes.js';
import type { Item } from '../store/items.js';
import type { Lane } from '../store/lanes.js';
import type { Store } from '../store/store.js';
import type { StoredTask } from '../store/tasks.js';
import { Duty } from './duty.js';
import { SILENCE } from './running-task.js';

const INTERVAL = 2 * SECOND;
/** Silence counts only while it could have been broken: a longer gap between passes may have been the broker's. */
const LONGEST_GAP = 2 * INTERVAL;
/** Longer than the longest delay that a Go worker naks an item with. */
const GO_RETRY_LIMIT = 2 * HOUR;

/** What is known of the items in flight in one lane. */
interface Watch {
  /** Items up to this sequence were already delivered at the previous pass. Quick tasks are never looked at. */
  delivered: number;
  /** By item sequence: for how long no heartbeat has listed it. */
  unlisted: Map<number, number>;
}

/** What the last pass saw. It outlasts a term, or a leader that stalls every few seconds would never rescue. */
export class RescueMemory {
  watches = new Map<string, Watch>();
  lastHeartbeat = 0;
  /** On the monotonic clock. */
  lookedAt = 0;
  generation = 0;
}

/** Takes back the items that no live worker says it holds, rather than waiting out their queue's run time. */
export class Rescue extends Duty {
  protected readonly purpose = 'look for the tasks of silent workers';

  constructor(
    store: Store,
    term: Term,
    private readonly memory: RescueMemory,
  ) {
    super(store, term);
  }

  protected forget(): void {
    const { generation } = this.store.broker;
    if (this.memory.generation !== generation) Object.assign(this.memory, new RescueMemory(), { generation });
  }

  protected async pass(): Promise<number> {
    const { store, memory } = this;
    const previous = memory.watches;
    const lanes = await store.queues.occupiedLanes();
    const now = store.clock.monotonic();
    const elapsed = Math.min(now - memory.lookedAt, LONGEST_GAP);
    const heartbeats = lanes.length > 0 ? await store.processes.list(previous.size > 0 ? memory.lastHeartbeat : 0) : [];
    const lastHeartbeat = Math.max(0, ...heartbeats.map(({ sequence }) => sequence)) || memory.lastHeartbeat;
    const listed = new Set(heartbeats.flatMap(({ process }) => process.running ?? []));

    const watches = new Map<string, Watch>();
    const failures: unknown[] = [];
    await inParallel(lanes, 8, async (lane) => {
      try {
        watches.set(lane.stream, await this.inspect(lane, previous.get(lane.stream), listed, elapsed));
      } catch (error) {
        failures.push(error);
      }
    });
    if (this.unbroken) Object.assign(memory, { watches, lastHeartbeat, lookedAt: now });
    if (failures.length > 0) throw failures[0];
    return INTERVAL;
  }

  private async inspect(lane: Lane, previous: Watch | undefined, listed: Set<string>, elapsed: number): Promise<Watch> {
    const { store } = this;
    const status = await store.queues.status(lane);
    const watch: Watch = { delivered: status?.delivered ?? 0, unlisted: new Map() };
    if (!status) return watch;

    const until = Math.min(previous?.delivered ?? Infinity, status.delivered);
    const silent: Item[] = [];
    for (let item = await store.items.next(lane, 0); item && item.sequence <= until; ) {
      const before = previous?.unlisted.get(item.sequence);
      const silence = before === undefined || listed.has(item.taskId) ? 0 : before + elapsed;
      if (silence >= SILENCE) silent.push(item);
      else watch.unlisted.set(item.sequence, silence);
      item = await store.items.next(lane, item.sequence);
    }
    await inParallel(silent, 32, (item) => this.rescue(lane, status.limits, item));
    return watch;
  }

  private async rescue(lane: Lane, limits: QueueLimits, item: Item): Promise<void> {
    const { store } = this;
    const task = await store.tasks.find(item.taskId);
    if (!this.unbroken) return;
    // The record may belong to a newer item by now, whose worker is fine.
    if ((await store.items.find(lane, item.taskId))?.sequence !== item.sequence) return;
    if (!task || isFinished(task.record.state)) return store.items.remove(lane, item);

    const now = store.clock.now();
    let { record } = task;
    const exhausted = record.tries >= triesAllowed(record, limits.maxTries);
    if (isWithGoWorker(task, limits, exhausted, now)) return;
    if (record.state === 'active') record = abandoned(record, limits.maxTries, now);
    else if (exhausted) record = ended(record, 'expired', record.last_err ?? 'it has no tries left', now);
    if (record !== task.record && !(await store.tasks.replace(task.sequence, record))) return;

    if (task.record.worker) store.notices.send(`worker.${task.record.worker}`);
    if (!isFinished(record.state)) await requeue(store, record);
    // A new item has replaced this one, unless the record names another lane.
    await store.items.remove(lane, item);
    store.meter.add('task_rescued_count', { queue: lane.queue });
    store.log.warn(
      { task: record.id, queue: lane.queue, state: record.state },
      'Took a task back from a silent worker',
    );
  }
}

/** Go workers send no heartbeats, and keep an item in flight both while it runs and while it waits for a retry. */
function isWithGoWorker({ record, time }: StoredTask, limits: QueueLimits, exhausted: boolean, now: number): boolean {
  if (record.state === 'active') return !record.worker && now - time < limits.runTime + SILENCE;
  return record.state === 'retry' && !record.not_before && !exhausted && now - time < GO_RETRY_LIMIT;
}
