import { setImmediate as nextTurn } from 'node:timers/promises';

/** A handler that ends within this many milliseconds is taken for one that does not block. */
const QUICK = 10;
const MOST_TYPES = 1000;

/**
 * Lets heartbeats out between handlers that block. Tasks that are claimed together would otherwise run back to back in
 * one turn of the event loop, and their worker would be silent for the sum of their times.
 */
export class Pacer {
  /** Those whose last try was quick. They start together, so that their outcomes go out in one write. */
  private readonly quickTypes = new Set<string>();
  private resting: Promise<void> | undefined;

  /** `pulse` sends a heartbeat if one is overdue, and says whether it did. */
  constructor(private readonly pulse: () => boolean) {}

  /** A turn of its own for a handler that may block, even after an `await`. */
  turnFor(type: string): Promise<void> | undefined {
    return this.quickTypes.has(type) ? undefined : nextTurn();
  }

  /** What to wait for before a handler starts. Ask again afterwards, and start in the same turn as getting nothing. */
  rest(): Promise<void> | undefined {
    if (this.pulse()) {
      this.resting ??= nextTurn().then(() => {
        this.resting = undefined;
      });
    }
    return this.resting;
  }

  /** Handlers that block after waiting for something can also follow each other, many of them in one turn. */
  noteEnd(type: string, milliseconds: number): void {
    if (milliseconds >= QUICK) {
      this.quickTypes.delete(type);
      void this.rest();
    } else if (this.quickTypes.size < MOST_TYPES) this.quickTypes.add(type);
  }
}
