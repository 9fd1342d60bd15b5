import { type RunRecord, runShape } from '../model/run.js';
import { nameOfToken, tokenOf } from '../model/wide-names.js';
import { Documents } from './documents.js';
import type { JetStream } from './nats/jetstream.js';

export type RunSource = 'scheduled' | 'manual';

/** The newest entry of a history, and what the next must expect. */
export interface LastRun {
  run: RunRecord | undefined;
  sequence: number;
}

/**
 * The history of each schedule. The scheduler's runs are in the order of their slots, so the last one shows how far
 * it got; runs started by hand, which are in no order, have a subject of their own.
 */
export class Runs {
  private readonly entries: Documents<RunRecord>;

  constructor(js: JetStream) {
    this.entries = new Documents(js, js.layout.runs.name, js.layout.runs.prefix, runShape);
  }

  async last(schedule: string, source: RunSource = 'scheduled'): Promise<LastRun> {
    const { value, sequence } = await this.entries.get(`${tokenOf(schedule)}.${source}`);
    return { run: value, sequence };
  }

  /** The oldest run that is kept. */
  async first(schedule: string, source: RunSource): Promise<RunRecord | undefined> {
    for await (const { run } of this.list(schedule, 0, source)) return run;
    return undefined;
  }

  /** Returns the new sequence, or undefined when another run was appended after `expected`. */
  append(schedule: string, run: RunRecord, expected: number): Promise<number | undefined> {
    return this.entries.put(`${tokenOf(schedule)}.scheduled`, run, { expected });
  }

  async appendManual(schedule: string, run: RunRecord): Promise<void> {
    await this.entries.put(`${tokenOf(schedule)}.manual`, run, { messageId: `${run.task}.${run.time}` });
  }

  /** At least the last `count` runs that are kept, of both sources, last stored first. */
  async newest(schedule: string, count: number): Promise<RunRecord[]> {
    const [found, manual] = await Promise.all([
      this.entries.newest(`${tokenOf(schedule)}.scheduled`, count),
      this.last(schedule, 'manual'),
    ]);
    const after = found.at(count - 1)?.sequence ?? 0;
    if (manual.sequence > after) {
      for await (const entry of this.entries.list(`${tokenOf(schedule)}.manual`, after)) found.push(entry);
    }
    return found.sort((a, b) => b.sequence - a.sequence).flatMap(({ value }) => value ?? []);
  }

  /** The runs of one source or both stored after a sequence, oldest first. */
  async *list(
    schedule: string,
    after = 0,
    source: RunSource | '*' = '*',
  ): AsyncGenerator<{ run: RunRecord; sequence: number }> {
    for await (const { value, sequence } of this.entries.list(`${tokenOf(schedule)}.${source}`, after)) {
      if (value) yield { run: value, sequence };
    }
  }

  /** The runs of every schedule stored after a sequence, oldest first: the scheduler's, and `withManual` the others too. */
  async *listAll(
    after: number,
    withManual = false,
  ): AsyncGenerator<{ schedule: string; run: RunRecord; sequence: number }> {
    for await (const { key, value, sequence } of this.entries.list('>', after)) {
      // `Documents` reads each "=" as the ":" of a queue's name.
      const [token = '', source] = key.replaceAll(':', '=').split('.');
      const schedule = nameOfToken(token) ?? token;
      if (value && (source === 'scheduled' || (withManual && source === 'manual')))
        yield { schedule, run: value, sequence };
    }
  }

  forget(schedule: string): Promise<void> {
    return this.entries.purge(`${tokenOf(schedule)}.*`);
  }
}
