import { type Clock, sleep } from '../../base/clock.js';
import { MINUTE, SECOND } from '../../base/duration.js';
import { hasCode, messageOf } from '../../base/errors.js';
import { KIB } from '../../base/size.js';
import type { LogChunk, LogEntry } from '../../model/log.js';
import type { Store } from '../../store/store.js';

const LARGEST_ENTRY = 64 * KIB;
/** A character takes at most this many bytes of JSON, once control characters are gone. */
const WIDEST_CHARACTER = 3;
const CHUNK_OVERHEAD = 60;

/** One worker's way to the stream of logs. Where logs cannot be stored it says so once, and tasks run without them. */
export class LogWriter {
  readonly clock: Clock;
  readonly secretKeys: readonly string[] | undefined;
  /** On the monotonic clock. */
  private offUntil = 0;
  private told = false;

  constructor(
    private readonly store: Store,
    private readonly givenUp: AbortSignal,
  ) {
    this.clock = store.clock;
    this.secretKeys = store.secretKeys;
  }

  /** Divides chunks into what fits one entry each. */
  *pack(all: LogChunk[]): Generator<{ chunks: LogChunk[]; size: number }> {
    const longest = Math.floor(Math.min(LARGEST_ENTRY, this.store.broker.maxPayload / 2) / WIDEST_CHARACTER);
    let batch = { chunks: [] as LogChunk[], size: 0 };
    let length = 0;
    for (const chunk of all) {
      for (let rest = chunk.text; rest !== ''; ) {
        const end = rest.length <= longest ? rest.length : rest.lastIndexOf('\n', longest - 1) + 1 || longest;
        const text = rest.slice(0, end).replace(/(?<=.)[\ud800-\udbff]$/s, '');
        rest = rest.slice(text.length);
        if (length > 0 && length + text.length > longest) {
          yield batch;
          [batch, length] = [{ chunks: [], size: 0 }, 0];
        }
        batch.chunks.push({ ...chunk, text });
        batch.size += Buffer.byteLength(text);
        length += text.length + CHUNK_OVERHEAD;
      }
    }
    if (length > 0) yield batch;
  }

  /** Returns the entry's sequence, 0 if that is not known, or undefined when it was not stored. It outlasts an outage. */
  async append(task: string, entry: LogEntry): Promise<number | undefined> {
    const { store, clock, givenUp } = this;
    while (clock.monotonic() >= this.offUntil && !givenUp.aborted && !store.broker.closed) {
      try {
        const sequence = await store.logs.append(task, entry);
        if (this.told) store.log.info({}, "Storing tasks' logs again");
        this.told = false;
        return sequence ?? 0;
      } catch (error) {
        // Without a connection the outcome cannot be stored either. Any other wait would hold up the outcome.
        if (hasCode(error, 'unavailable') && !store.broker.connected) await sleep(clock, SECOND / 4, givenUp);
        else this.turnOff(error);
      }
    }
    return undefined;
  }

  async remove(sequence: number): Promise<void> {
    await this.store.logs.remove(sequence).catch(() => {});
  }

  private turnOff(error: unknown): void {
    this.offUntil = this.clock.monotonic() + (hasCode(error, 'unavailable') ? 5 * SECOND : MINUTE);
    if (this.told) return;
    this.told = true;
    const advice = hasCode(error, 'unauthorized') ? '; "ajc permissions" prints the permissions that logs need' : '';
    this.store.log.warn({}, `Tasks run as usual, but their logs are not stored: ${messageOf(error)}${advice}`);
  }
}
