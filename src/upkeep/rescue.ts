import { inParallel, SingleFlight, within } from '../base/async.js';
import { SECOND } from '../base/duration.js';
import type { TroubleLog } from '../base/trouble.js';
import type { Term } from '../election/term.js';
import type { Lane } from '../store/lanes.js';
import type { Store } from '../store/store.js';
import { Duty } from './duty.js';
import { itemsInFlight } from './running-task.js';
import { HEARING_INTERVAL, type Silences } from './silences.js';
import { takeBack } from './take-back.js';

/** How long a pass waits for the work that it starts. What takes longer goes on, and holds up nothing else. */
const PATIENCE = SECOND / 2;

/**
 * Takes back the items that no live worker says it holds, rather than waiting out their queue's run time. Heartbeats are
 * read at a steady pace, however long a queue on a dead server takes to answer.
 */
export class Rescue extends Duty {
  protected readonly purpose = 'look for the tasks of silent workers';
  private readonly underWay = new SingleFlight<void>();
  /** By step: why it failed the last time that it ended. */
  private readonly failures = new Map<string, unknown>();
  private readonly laneTroubles = new Map<string, TroubleLog>();

  constructor(
    store: Store,
    term: Term,
    private readonly silences: Silences,
  ) {
    super(store, term);
  }

  protected forget(): void {
    this.silences.followConnection(this.store.broker.generation);
  }

  protected async pass(): Promise<number> {
    const { store, silences } = this;
    const { generation } = store.broker;
    const isCurrent = (): boolean => this.term.active && generation === store.broker.generation;
    await this.start('survey', () => this.survey());
    if (silences.watches.length > 0) {
      const asked = store.clock.monotonic();
      const heartbeats = await store.processes.list();
      if (isCurrent()) silences.hear(heartbeats, asked, store.clock.monotonic());
    }
    await this.start('take back', () => takeBack(store, silences.watches, isCurrent));
    for (const failure of this.failures.values()) throw failure;
    return HEARING_INTERVAL;
  }

  private async start(step: string, work: () => Promise<void>): Promise<void> {
    if (this.underWay.has(step)) return;
    const attempt = (): Promise<void> =>
      work().then(
        () => void this.failures.delete(step),
        (error: unknown) => void this.failures.set(step, error),
      );
    await within(this.store.clock, PATIENCE, this.underWay.run(step, attempt));
  }

  private async survey(): Promise<void> {
    const lanes = await this.store.queues.occupiedLanes();
    const occupied = new Set(lanes.map(({ stream }) => stream));
    this.silences.forgetLanes((stream) => !occupied.has(stream));
    await inParallel(lanes, 8, (lane) => this.start(lane.stream, () => this.surveyLane(lane)));
  }

  private async surveyLane(lane: Lane): Promise<void> {
    const { store, silences } = this;
    const { queue, stream } = lane;
    const trouble = this.laneTroubles.get(stream) ?? store.broker.health.track(`watch queue ${queue}`, { queue });
    try {
      const status = await store.queues.status(lane);
      if (status) silences.survey(status, await itemsInFlight(store, lane, silences.horizon(status)));
      trouble.clear();
      this.laneTroubles.delete(stream);
    } catch (error) {
      silences.forgetLanes((other) => other === stream);
      this.laneTroubles.set(stream, trouble);
      if (this.term.active) trouble.report(error);
    }
  }
}
