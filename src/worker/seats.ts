import { SECOND } from '../base/duration.js';
import { obeysRescueOptions } from '../model/process.js';
import type { LaneStatus, QueueSurvey } from '../store/queues.js';
import type { Store } from '../store/store.js';
import { itemsInFlight } from '../upkeep/running-task.js';

/** A worker that is short of seats asks this often, and at once when another gives some back. */
const ASKING_INTERVAL = SECOND;
/** Seats are taken from a worker only after ten seconds of silence, so a plan that is this fresh still holds. */
const TRUSTED_FOR = 2 * SECOND;
/** After an outage every heartbeat is missing, until its worker has reconnected. */
const ABSENCE = 4 * SECOND;
/** When a queue comes to need seats, its other workers get this long to notice: two of their readings of it. */
const CHANGE_OVER = 10 * SECOND;
const CHANGE_OVER_INTERVAL = 100;

/**
 * A queue's concurrency, if that needs seats. JetStream counts the items in flight in one lane, so it misses those of
 * other priorities, and any that the queue has dropped for its size or its age while the task runs on.
 */
export function seatsNeeded({ lanes, outage }: QueueSurvey): number | undefined {
  const { limits, stream } = lanes.find(({ lane }) => lane.priority === 'normal') ?? lanes[0] ?? {};
  if (!limits?.concurrency) return undefined;
  const drops = limits.maxAge > 0 || (limits.discardOld && Boolean(limits.maxEntries || stream?.maxBytes));
  // A lane that is offline is one more.
  return lanes.length > 1 || outage || drops ? limits.concurrency : undefined;
}

/**
 * One worker's seats in one queue. A seat is the right to run one task, and all workers together have no more than the
 * queue's concurrency. A worker keeps its seats until another asks for them, so a task costs no write.
 */
export class Seats {
  /** The queue's concurrency, while it needs seats. */
  limit: number | undefined;
  /** Whether it has a limit, and the plan has the tasks that it started without one. */
  inForce = false;
  /** Seats that the stored plan gives this worker. */
  private held = 0;
  /** Its running tasks and the items that its pulls may yet bring. Counted even while the queue needs no seats. */
  private used = 0;
  /** These are on the monotonic clock. */
  private checkedAt = -Infinity;
  private askAt = 0;
  /** While other workers may still be pulling without seats. */
  private changeOverEnds: number | undefined;
  private readonly absentSince = new Map<string, { time: number; epoch: number }>();
  /** Changes to the plan take turns. */
  private turn: Promise<unknown> = Promise.resolve();
  private notices: { close(): void } | undefined;

  constructor(
    private readonly store: Store,
    private readonly queue: string,
    private readonly worker: string,
    private readonly onChange: () => void,
  ) {}

  /** When it is next worth calling `take`, on the monotonic clock. */
  get nextChance(): number {
    if (this.limit === undefined) return 0;
    if (this.changeOverEnds !== undefined) return this.askAt;
    if (this.used < this.held) return 0;
    return this.used >= this.limit ? Infinity : this.askAt;
  }

  /** Follows the queue's concurrency. Tasks that are running already get their seats, whatever the limit. */
  async require(limit: number | undefined): Promise<void> {
    const changed = limit !== this.limit;
    if (changed && this.limit === undefined) this.changeOverEnds = this.store.clock.monotonic() + CHANGE_OVER;
    this.limit = limit;
    if (limit !== undefined)
      this.notices ??= this.store.notices.listen(`seats.${this.queue}`, () => this.hear(), this.worker);
    if (changed || this.used > this.held) await this.inTurn(() => this.keepOnlyUsed());
    this.inForce = limit !== undefined;
  }

  /** Returns how many of the wanted seats it has got. Each must be given to `release`. */
  take(wanted: number): number | Promise<number> {
    if (this.limit === undefined) {
      this.used += wanted;
      return wanted;
    }
    return this.inTurn(async () => {
      if (await this.isChangingOver()) return 0;
      const now = this.store.clock.monotonic();
      const isShort = this.held < Math.min(this.used + wanted, this.limit ?? 0);
      if ((isShort && now >= this.askAt) || now - this.checkedAt > TRUSTED_FOR) await this.ask(wanted);
      const granted = Math.max(0, Math.min(wanted, this.held - this.used));
      this.used += granted;
      return granted;
    });
  }

  release(seats: number): void {
    this.used -= seats;
  }

  /** Gives back all the seats that are not in use. Any that it cannot give back lapse with its heartbeat. */
  async close(): Promise<void> {
    this.notices?.close();
    await this.inTurn(() => this.keepOnlyUsed()).catch(() => {});
  }

  /** A worker that has not noticed would start a task beside those that have seats, so nobody takes one until all have. */
  private async isChangingOver(): Promise<boolean> {
    const { store, queue, worker, changeOverEnds } = this;
    if (changeOverEnds === undefined) return false;
    const others = store.clock.monotonic() < changeOverEnds ? await store.processes.list() : [];
    const lags = others.some(
      ({ process }) =>
        process.id !== worker &&
        obeysRescueOptions(process) &&
        process.queues?.includes(queue) &&
        !process.seated?.includes(queue),
    );
    this.askAt = lags ? store.clock.monotonic() + CHANGE_OVER_INTERVAL : 0;
    this.checkedAt = -Infinity;
    if (!lags) this.changeOverEnds = undefined;
    return lags;
  }

  /** Another worker is short of seats, or has given some back. */
  private hear(): void {
    const give = async (): Promise<void> => {
      if (this.held > this.used) return this.keepOnlyUsed();
      this.askAt = 0;
      this.onChange();
    };
    this.inTurn(give).catch(() => {});
  }

  private inTurn<T>(change: () => Promise<T>): Promise<T> {
    const done = this.turn.then(change);
    this.turn = done.catch(() => {});
    return done;
  }

  private async keepOnlyUsed(): Promise<void> {
    const kept = this.limit === undefined ? 0 : this.used;
    if (kept === this.held) return;
    const givesBack = kept < this.held;
    this.held = Math.min(this.held, kept);
    await this.store.queues.seats.change(this.queue, async (holders) => ({ ...holders, [this.worker]: kept }));
    this.held = kept;
    if (givesBack) this.store.notices.send(`seats.${this.queue}`, this.worker);
  }

  private async ask(wanted: number): Promise<void> {
    const { store, queue, worker, limit = 0 } = this;
    const asked = store.clock.monotonic();
    const aim = Math.min(limit, this.used + wanted);
    const plan = await store.queues.seats.change(queue, async ({ [worker]: own = 0, ...all }) => {
      const others = sum(Object.values(all));
      if (own >= aim && own + others <= limit) return { ...all, [worker]: own };
      const { lanes, outage } = await store.queues.survey(queue);
      // A silent worker's tasks may be in the lane that is offline.
      const living = aim + others > limit && !outage ? await this.withoutTheDead(all, lanes) : all;
      // Workers of the Go tool and of release 0.1.0 take no seats, and show only by their items in flight.
      const taken = Math.max(sum(Object.values(living)), sum(lanes.map(({ running }) => running)) - this.used);
      return { ...living, [worker]: Math.max(this.used, Math.min(aim, limit - taken)) };
    });
    this.held = plan[worker] ?? 0;
    this.checkedAt = asked;
    if (this.held >= aim || asked < this.askAt) return;
    this.askAt = store.clock.monotonic() + ASKING_INTERVAL;
    store.notices.send(`seats.${queue}`, worker);
  }

  /** A silent worker keeps a seat for each of its tasks that has not been taken back, since it may only be cut off. */
  private async withoutTheDead(holders: Record<string, number>, lanes: LaneStatus[]): Promise<Record<string, number>> {
    const { store, absentSince } = this;
    const living = { ...holders };
    for (const id of absentSince.keys()) if (!(id in holders)) absentSince.delete(id);
    for (const [id, seats] of Object.entries(holders)) {
      const now = { time: store.clock.monotonic(), epoch: store.epoch };
      const since = absentSince.get(id);
      if (await store.processes.find(id)) absentSince.delete(id);
      else if (since?.epoch !== now.epoch) absentSince.set(id, now);
      else if (now.time - since.time >= ABSENCE) living[id] = Math.min(seats, await this.countTasksOf(id, lanes));
    }
    return living;
  }

  private async countTasksOf(worker: string, lanes: LaneStatus[]): Promise<number> {
    const { store } = this;
    const items = await Promise.all(lanes.map(({ lane, delivered }) => itemsInFlight(store, lane, delivered)));
    const tasks = await Promise.all(items.flat().map(({ taskId }) => store.tasks.find(taskId)));
    return tasks.filter((task) => (task?.record.worker ?? task?.record.stopping?.worker) === worker).length;
  }
}

function sum(numbers: number[]): number {
  return numbers.reduce((total, each) => total + each, 0);
}
