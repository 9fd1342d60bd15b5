import { inParallel } from '../base/async.js';
import { Shape } from '../base/shape.js';
import { isName } from '../model/names.js';
import { parentsOf, type TaskRecord } from '../model/task.js';
import { Documents } from './documents.js';
import type { JetStream } from './nats/jetstream.js';

/** Says that the record of the task `on` is to be kept for as long as the task `by` needs it. */
export interface Hold {
  on: string;
  by: string;
  sequence: number;
  time: number;
}

/** The holds of tasks on the tasks that they depend on, and of runs on their steps. */
export class Holds {
  private readonly entries: Documents<object>;

  constructor(js: JetStream) {
    this.entries = new Documents(js, js.layout.state.name, `${js.layout.state.prefix}holds.`, new Shape({}));
  }

  /** Stores the holds of a task, or for a step that of its run on it. */
  async put(task: TaskRecord): Promise<void> {
    const { id, workflow_run } = task;
    if (workflow_run !== undefined) await this.entries.put(`${id}.${workflow_run}`, {});
    else await inParallel(heldBy(task), 128, (parent) => this.entries.put(`${parent}.${id}`, {}));
  }

  /** For a task that a Go producer may have made, which writes none. */
  async ensure(task: TaskRecord): Promise<void> {
    const last = heldBy(task).at(-1);
    if (last !== undefined && (await this.entries.get(`${last}.${task.id}`)).sequence === 0) await this.put(task);
  }

  /** Removes the holds that a task has on its dependencies. */
  async release(task: TaskRecord): Promise<void> {
    await inParallel(heldBy(task), 128, async (parent) => {
      const { sequence } = await this.entries.get(`${parent}.${task.id}`);
      if (sequence > 0) await this.entries.remove(sequence);
    });
  }

  /** The holds on one task, or with `*` on all, oldest first. */
  async *list(task: string): AsyncGenerator<Hold> {
    for await (const { key, sequence, time } of this.entries.list(`${task}.*`)) {
      const [on = '', by = ''] = key.split('.');
      yield { on, by, sequence, time };
    }
  }

  async remove(hold: Hold): Promise<void> {
    await this.entries.remove(hold.sequence);
  }
}

/** A run holds all its steps, so they need not hold each other. */
function heldBy(task: TaskRecord): string[] {
  return task.workflow_run === undefined ? parentsOf(task).filter(isName) : [];
}
