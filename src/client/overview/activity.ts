import { DAY, MINUTE } from '../../base/duration.js';
import { isFinished } from '../../model/task.js';
import type { Store } from '../../store/store.js';

const MOST_RECORDS = 5000;
const MOST_BYTES = 16 * 1024 * 1024;
const BUCKETS = 60;

interface Counts {
  completed: number;
  failed: number;
}

export interface Chart {
  step: number;
  /** Tasks that finished before this time are not all counted. */
  countedSince: number;
  buckets: (Counts & { time: number })[];
}

/** How many tasks finished in each minute of the last day. Each reading goes on from the one before, within a bound. */
export class Activity {
  private readonly minutes = new Map<number, Counts>();
  private position = 0;
  private streamCreated: string | undefined;
  private countedSince = 0;

  constructor(private readonly store: Store) {}

  /** Returns the schedules whose tasks it saw fail. One call at a time. */
  async catchUp(): Promise<Set<string>> {
    const failing = new Set<string>();
    const stream = await this.store.streams.status(this.store.layout.tasks.name);
    if (!stream) return failing;
    if (stream.created !== this.streamCreated) this.position = 0;
    this.streamCreated = stream.created;

    const most = Math.min(MOST_RECORDS, Math.ceil(MOST_BYTES / (stream.bytes / stream.messages || 1)));
    const after = stream.messages <= most ? this.position : Math.max(this.position, stream.lastSequence - most);
    let skipped = after > this.position;
    if (skipped) this.countedSince = this.store.clock.now();
    for await (const batch of this.store.tasks.scan(after, stream.lastSequence)) {
      for (const { record, sequence, time } of batch) {
        if (skipped) this.countedSince = time;
        skipped = false;
        this.position = sequence;
        const failed = record.state !== 'complete' && !record.cancelled && isFinished(record.state);
        if (failed || record.state === 'complete') this.count(time, failed ? 'failed' : 'completed');
        if (record.schedule && (failed || record.state === 'retry')) failing.add(record.schedule);
      }
    }
    this.position = stream.lastSequence;
    const oldest = this.store.clock.now() - DAY;
    for (const minute of this.minutes.keys()) if (minute < oldest) this.minutes.delete(minute);
    return failing;
  }

  /** `window` is a whole number of hours, up to a day. */
  chart(window: number): Chart {
    const step = window / BUCKETS;
    const first = (Math.floor(this.store.clock.now() / step) - BUCKETS + 1) * step;
    const buckets = Array.from({ length: BUCKETS }, (_, index) => ({
      time: first + index * step,
      completed: 0,
      failed: 0,
    }));
    for (const [minute, { completed, failed }] of this.minutes) {
      const bucket = buckets[Math.min(BUCKETS - 1, Math.floor((minute - first) / step))];
      if (!bucket) continue;
      bucket.completed += completed;
      bucket.failed += failed;
    }
    return { step, countedSince: Math.max(first, this.countedSince), buckets };
  }

  private count(time: number, outcome: keyof Counts): void {
    const minute = Math.floor(time / MINUTE) * MINUTE;
    const counts = this.minutes.get(minute) ?? { completed: 0, failed: 0 };
    counts[outcome]++;
    this.minutes.set(minute, counts);
  }
}
