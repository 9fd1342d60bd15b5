import { inParallel } from '../base/async.js';
import { partsOf, type Row, rowOf, type Stretch, type Summary } from '../model/summary.js';
import type { Store } from '../store/store.js';
import type { StreamStatus } from '../store/streams.js';

/** How many records one summary covers. */
const ROWS = 2000;
/** A search reads this many of the newest sequences in a few milliseconds, so they are left until there are more. */
const SHORT_TAIL = 200;

/** Keeps the task stream covered with summaries, and replaces those whose records have largely gone. */
export class Summarizer {
  private known = new Map<number, Summary>();
  /** The state of the summaries' stream when `known` was last all that it held. */
  private knownAt: string | undefined;
  /** How many rows named a record that had gone, after the last look for such rows. */
  private tolerated = 0;

  constructor(
    private readonly store: Store,
    /** Called after each full summary. It may take its time, and ends the work by returning false. */
    private readonly goOn: () => Promise<boolean> = async () => true,
    private readonly size = ROWS,
  ) {}

  async update(): Promise<void> {
    const { summaries, streams, layout } = this.store;
    // Another process may have written some, or somebody may have deleted their stream.
    if (this.knownAt !== (await this.streamState())) {
      this.known = new Map((await summaries.list()).map((summary) => [summary.after, summary]));
    }
    this.knownAt = undefined;
    const tasks = await streams.status(layout.tasks.name);
    if (!tasks) return;
    if (!(await summaries.describe([...this.known.values()], tasks))) await this.remove([...this.known.values()]);
    if (!(await this.cover(tasks))) return;
    if (this.surplus(tasks) > this.tolerated + this.size) {
      await this.remove(await this.outdated(tasks));
      if (!(await this.cover(tasks))) return;
      this.tolerated = Infinity;
    }
    this.tolerated = Math.max(0, Math.min(this.tolerated, this.surplus(tasks)));
    this.knownAt = await this.streamState();
  }

  private async streamState(): Promise<string> {
    const { created, messages, lastSequence } =
      (await this.store.streams.status(this.store.layout.summaries.name)) ?? {};
    return `${created} ${messages} ${lastSequence}`;
  }

  private surplus(tasks: StreamStatus): number {
    return [...this.known.values()].reduce((sum, { count }) => sum + count, -tasks.messages);
  }

  private async outdated({ firstSequence }: StreamStatus): Promise<Summary[]> {
    const found: Summary[] = [];
    await inParallel([...this.known.values()], 4, async (summary) => {
      const samples = Object.values(summary.samples).flat();
      const expected = samples.filter((sequence) => sequence >= firstSequence).sort((a, b) => a - b);
      let missing = expected.length;
      for await (const batch of this.store.tasks.scanAt(expected)) missing -= batch.length;
      if (missing > 0) found.push(summary);
    });
    return found;
  }

  /** Lowest first, so that the last to go is the one that shows whether they describe the stream. */
  private async remove(summaries: Summary[]): Promise<void> {
    for (const summary of summaries.sort((a, b) => a.until - b.until)) {
      await this.store.summaries.remove(summary);
      this.known.delete(summary.after);
    }
  }

  private async cover(tasks: StreamStatus): Promise<boolean> {
    const whole = { after: Math.max(0, tasks.firstSequence - 1), until: tasks.lastSequence };
    const parts = partsOf(whole, [...this.known.values()]);
    const used = new Set(parts.map(({ summary }) => summary));
    await this.remove([...this.known.values()].filter((summary) => !used.has(summary)));
    for (const [index, part] of parts.entries()) {
      if (part.summary || (part.until === whole.until && part.until - part.after < SHORT_TAIL)) continue;
      if (!(await this.fill(part, parts[index - 1]?.summary, tasks))) return false;
    }
    return true;
  }

  /** It first fills up the summary before the gap, so that summaries stay few. */
  private async fill(gap: Stretch, previous: Summary | undefined, tasks: StreamStatus): Promise<boolean> {
    const { summaries } = this.store;
    const open = previous && previous.count < this.size && this.known.get(previous.after) === previous;
    const earlier = open ? await summaries.rowsOf(previous) : undefined;
    const rows: Row[] = earlier ?? [];
    let after = previous && earlier ? previous.after : gap.after;
    const put = async (until: number, part: Row[]): Promise<void> => {
      for (const summary of await summaries.put({ after, until }, part, tasks)) this.known.set(summary.after, summary);
      after = until;
    };
    for await (const batch of this.store.tasks.scanStretch(gap, tasks.messages)) {
      rows.push(...batch.map(rowOf));
      while (rows.length > this.size) {
        const full = rows.splice(0, this.size);
        await put(full.at(-1)?.sequence ?? after, full);
        if (!(await this.goOn())) return false;
      }
    }
    await put(gap.until, rows);
    return true;
  }
}
