import { ENDINGS, type Ending, endingOf, type Retention } from '../model/retention.js';
import type { Store } from '../store/store.js';

/** Follows the task stream to learn which finished tasks are too many. One that is deleted counts until its turn comes. */
export class Surplus {
  /** By ending, the sequence up to which all are too many. */
  readonly upTo: Record<Ending, number> = { completed: 0, failed: 0 };
  /** The sequences of the newest by id, oldest first. */
  private readonly newest: Record<Ending, Map<string, number>> = { completed: new Map(), failed: new Map() };
  private position = 0;

  constructor(
    private readonly store: Store,
    private readonly retention: Retention,
  ) {}

  /** Whether it counts to these limits. */
  follows(retention: Retention): boolean {
    return ENDINGS.every((ending) => retention[ending].count === this.retention[ending].count);
  }

  /** Reads what has been written since the last call, for as long as `goOn` says. */
  async catchUp(goOn: () => boolean): Promise<void> {
    const { streams, layout, tasks } = this.store;
    const { lastSequence: until = 0, messages = 0 } = (await streams.status(layout.tasks.name)) ?? {};
    for await (const batch of tasks.scanStretch({ after: this.position, until }, messages)) {
      for (const { record, sequence } of batch) {
        // A task that was retried counts as what it is now.
        for (const each of ENDINGS) this.newest[each].delete(record.id);
        const ending = endingOf(record.state);
        if (ending && this.retention[ending].count > 0) this.newest[ending].set(record.id, sequence);
        this.position = sequence;
      }
      for (const ending of ENDINGS) this.trim(ending);
      if (!goOn()) return;
    }
  }

  private trim(ending: Ending): void {
    const newest = this.newest[ending];
    for (const [id, sequence] of newest) {
      if (newest.size <= this.retention[ending].count) return;
      newest.delete(id);
      this.upTo[ending] = sequence;
    }
  }
}
