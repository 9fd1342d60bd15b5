import { flag, listOf, optional, Shape, text } from '../base/shape.js';
import { shorten } from '../base/text.js';
import { KEPT_RUNS } from '../model/run.js';
import type { TaskRecord } from '../model/task.js';
import { tokenOf } from '../model/wide-names.js';
import { Documents } from './documents.js';
import type { JetStream } from './nats/jetstream.js';

const LONGEST_ERROR = 200;

/** What is kept of a schedule's task that did not complete. */
export interface Failure {
  task: string;
  cancelled?: boolean;
  state: string;
  error?: string;
}

const failureShape = new Shape<Failure>({ task: text, cancelled: optional(flag), state: text, error: optional(text) });

/**
 * The latest failures of each schedule. The history is written before a task has ended, and the
 * task's record may be pruned before anybody looks again.
 */
export class Failures {
  private readonly lists: Documents<{ failures: Failure[] }>;

  constructor(js: JetStream) {
    const { name, prefix } = js.layout.state;
    this.lists = new Documents(js, name, `${prefix}finishes.`, new Shape({ failures: listOf(failureShape.fits) }));
  }

  /** By task. */
  async of(schedule: string): Promise<Map<string, Failure>> {
    const { failures = [] } = (await this.lists.get(keyOf(schedule))).value ?? {};
    return new Map(failures.map((failure) => [failure.task, failure]));
  }

  async note(schedule: string, { id, cancelled, state, last_err }: TaskRecord): Promise<void> {
    const failure = { task: id, cancelled, state, error: last_err && shorten(last_err, LONGEST_ERROR) };
    // Pruning notes failures, and so this write must not wait for pruning to make room.
    await this.lists.update(
      keyOf(schedule),
      ({ failures } = { failures: [] }) =>
        failures.some(({ task }) => task === id) ? undefined : { failures: [...failures, failure].slice(-KEPT_RUNS) },
      { mayPrune: false },
    );
  }

  async forget(schedule: string): Promise<void> {
    const { sequence } = await this.lists.get(keyOf(schedule));
    if (sequence > 0) await this.lists.remove(sequence);
  }
}

/** No schedule's token holds a "/". */
function keyOf(schedule: string): string {
  return `${tokenOf(schedule)}/failures`;
}
