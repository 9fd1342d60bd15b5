import { CLOCK_TOLERANCE, groupBy, type History, type TryLine } from './history.js';

export interface Silence {
  from: number;
  to: number;
}

/** The time for which one handler or command is known, from its own log, to have been alive. */
export interface Span extends TryLine {
  /** Its exit or, if it was killed, its last sign of life. */
  until: number;
  /** From when its worker had been silent for so long that its work could be given to another. */
  forfeited: number;
  record: any;
  /** The schedule or the workflow's run that it belongs to has an overlap policy, and this is that schedule's task. */
  turn?: any;
}

const ORDINARY_RESCUE = 10_000;
const CAUTIOUS_RESCUE = 60_000;

/** What the options of a task, its schedule and its queue come to, and when each worker was silent. */
export class Terms {
  private readonly records: Map<string, any>;
  private readonly definitions: Map<string, any>;
  private readonly heartbeats: Map<string, History['heartbeats']>;

  constructor(private readonly history: History) {
    this.records = new Map(history.records.map(({ key, value }) => [key, value]));
    this.definitions = new Map(history.revisions.flatMap(({ key, value }) => (value ? [[key, value]] : [])));
    this.heartbeats = groupBy(
      history.heartbeats.toSorted((a, b) => a.time - b.time),
      ({ worker }) => worker,
    );
  }

  /** A schedule's options bind its tasks, whether or not they were copied to them. */
  option(record: any, name: 'exclusive' | 'at_most_once' | 'rescue_after') {
    return record[name] ?? this.definitions.get(record.schedule)?.[name];
  }

  rescueTime(record: any, tryNumber: number): number {
    const own = this.option(record, 'rescue_after');
    const given = own ? own / 1e6 : this.history.queues[record.queue]?.rescueAfter;
    const isCautious =
      this.turnOf(record) ||
      record.key ||
      record.concurrency_key ||
      this.option(record, 'exclusive') ||
      tryNumber >= record.max_tries;
    return given ?? (isCautious ? CAUTIOUS_RESCUE : ORDINARY_RESCUE);
  }

  /**
   * The first silence of a worker that lasted `length`, of those that ended after `since`. One runs from the broker's
   * timestamp of a heartbeat until the next was announced as stored. After its last, a worker is silent for ever.
   */
  silence(worker: string, since: number, length: number): Silence {
    let from = -Infinity;
    for (const { time, heard } of this.heartbeats.get(worker) ?? []) {
      if (from > -Infinity && heard > since && heard - from >= length - CLOCK_TOLERANCE) return { from, to: heard };
      from = time;
    }
    // A worker of which no heartbeat is known gets no allowance, or a deaf observer would excuse everything.
    return { from: from === -Infinity ? Infinity : from, to: Infinity };
  }

  spans(): Span[] {
    const linesByToken = groupBy(this.history.tries, ({ token }) => token);
    return this.history.tries
      .flatMap((start) => {
        const record = this.records.get(start.task);
        if (start.event !== 'started' || !record) return [];
        const { at: until, outcome } = linesByToken.get(start.token)!.at(-1)!;
        const rescueTime = this.rescueTime(record, start.try);
        const { from } = this.silence(start.worker!, Date.parse(start.claimed!), rescueTime);
        const isFenced = start.command && this.option(record, 'exclusive');
        const forfeited = isFenced ? Infinity : from + rescueTime - CLOCK_TOLERANCE;
        return [{ ...start, until, outcome, forfeited, record, turn: this.turnOf(record) }];
      })
      .sort((a, b) => a.at - b.at);
  }

  private turnOf(record: any) {
    const task = this.records.get(record.workflow_run) ?? record;
    return this.definitions.get(task.schedule)?.overlap ? task : undefined;
  }
}
