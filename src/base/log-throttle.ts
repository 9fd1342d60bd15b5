import type { Clock } from './clock.js';
import { SECOND } from './duration.js';

const LINES_PER_SECOND = 20;

/** Keeps a line per task from drowning the log, and from costing more than the tasks, under load. */
export class LogThrottle {
  private second = 0;
  private lines = 0;

  constructor(private readonly clock: Clock) {}

  /** The level wanted for the first few lines of each second, and `debug` for the rest. */
  level<Level extends 'info' | 'warn' | 'error'>(wanted: Level): Level | 'debug' {
    const second = Math.floor(this.clock.monotonic() / SECOND);
    if (second !== this.second) this.lines = 0;
    this.second = second;
    return ++this.lines > LINES_PER_SECOND ? 'debug' : wanted;
  }
}
