import { sleep } from '../../base/clock.js';
import { SECOND } from '../../base/duration.js';
import { hasCode } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import type { Store } from '../../store/store.js';
import type { Pool } from '../pool.js';
import { relayBatch } from './batch.js';
import type { OutboxLine } from './outbox.js';

const SHORTEST_REST = 20;
const LONGEST_REST = SECOND;

interface Work {
  /** Whether the line may have rows that no batch has looked at. */
  wanted: boolean;
  /** Whether it is only waiting to try again. */
  resting: boolean;
  done?: Promise<void>;
}

/** Runs one loop for each line that has rows, so that a full, missing or silent queue holds up no other. */
export class Lines {
  private readonly active = new Map<string, Work>();

  constructor(
    private readonly store: Store,
    private readonly pool: Pool,
    private readonly lease: number,
    private readonly signal: AbortSignal,
    /** Called when rows with keys have left, which rows of other lines may have been waiting for. */
    private readonly onKeysFreed: () => void,
  ) {}

  wake(line: OutboxLine): void {
    const name = JSON.stringify([line.queue, line.priority]);
    const running = this.active.get(name);
    if (running) running.wanted = true;
    if (running || this.signal.aborted) return;
    const work: Work = { wanted: true, resting: false };
    this.active.set(name, work);
    work.done = this.drain(line, work, () => this.active.delete(name));
  }

  /** Takes all the lines that have rows. One that is resting and has none left is not tried again. */
  wakeOnly(lines: OutboxLine[]): void {
    for (const work of this.active.values()) if (work.resting) work.wanted = false;
    for (const line of lines) this.wake(line);
  }

  /** Once the signal has aborted, waits for the batches that are under way. */
  async finish(): Promise<void> {
    await Promise.all(Array.from(this.active.values(), ({ done }) => done));
  }

  private async drain(line: OutboxLine, work: Work, leave: () => void): Promise<void> {
    const { store, signal } = this;
    const trouble = store.broker.health.track(`relay the rows for queue ${quote(line.queue)}`, { partial: true });
    for (let rest = SHORTEST_REST; work.wanted && !signal.aborted; ) {
      work.wanted = false;
      try {
        const { partial, hadKeys } = await relayBatch(store, this.pool, line, this.lease);
        if (partial) work.wanted = true;
        if (hadKeys) this.onKeysFreed();
        rest = SHORTEST_REST;
        trouble.clear();
      } catch (error) {
        if (!hasCode(error, 'queue_full')) store.meter.add('postgres_relay_error_count', {});
        trouble.report(error);
        Object.assign(work, { wanted: true, resting: true });
        await sleep(store.clock, rest, signal);
        work.resting = false;
        rest = Math.min(LONGEST_REST, rest * 2);
      }
    }
    trouble.drop();
    leave();
  }
}
