import { within } from '../base/async.js';
import { SECOND } from '../base/duration.js';
import { messageOf } from '../base/errors.js';
import { parsed } from '../base/json-text.js';
import { LogThrottle } from '../base/log-throttle.js';
import { shellWord } from '../base/text.js';
import { type HandlerContext, verdictOf } from '../model/handler.js';
import type { TaskRecord } from '../model/task.js';
import { type Task, toTask } from '../model/task-view.js';
import type { HeldItem } from '../store/items.js';
import type { Store } from '../store/store.js';
import type { WorkerHooks } from './hooks.js';
import type { Ending } from './try.js';

/** A hook that takes longer than this after a try no longer holds the handler slot. */
const HOOK_LIMIT = 5 * SECOND;

/** Tells the log, the metrics and the user's hooks what happens to tasks. */
export class Reporter {
  private readonly successes: LogThrottle;
  private readonly failures: LogThrottle;
  private readonly lackedJobs = new Set<string>();

  constructor(
    private readonly store: Store,
    private readonly hooks: WorkerHooks,
  ) {
    this.successes = new LogThrottle(store.clock);
    this.failures = new LogThrottle(store.clock);
    store.meter.add('handler_busy_count', {}, 0);
  }

  corrupt({ lane, taskId }: HeldItem, fault: string): void {
    this.store.meter.add('queue_item_corrupt_error_count', { queue: lane.queue });
    this.store.log[this.failures.level('warn')]({ task: taskId, queue: lane.queue }, `Task is damaged: ${fault}`);
  }

  orphaned({ lane, taskId }: HeldItem): void {
    const { queue } = lane;
    this.store.meter.add('queue_task_not_found_error_count', { queue });
    this.store.log[this.failures.level('warn')]({ task: taskId, queue }, 'Dropping an item whose task has no record');
  }

  isolating({ lane, taskId }: HeldItem): void {
    const fields = { task: taskId, queue: lane.queue };
    this.store.log.info(
      fields,
      'Taking no tasks until those running have ended: this one was on a worker that fell silent, and runs alone',
    );
  }

  lacksJob({ id, schedule = '' }: TaskRecord): void {
    if (this.lackedJobs.has(schedule)) return;
    this.lackedJobs.add(schedule);
    const advice = `start a worker with that file, or run "ajc cron delete ${shellWord(schedule)}"`;
    this.store.log.warn({ task: id }, `Job ${schedule} is waiting for a worker whose file has its command; ${advice}`);
  }

  runsOn({ id, type, queue }: TaskRecord): void {
    const fault = 'A handler ignores its signal and is still running; what follows it will not wait for ever';
    this.store.log[this.failures.level('warn')]({ task: id, type, queue }, fault);
  }

  /** A task ended without being run. */
  refused(task: TaskRecord, cause: 'deadline' | 'tries' | 'dependencies' | undefined): void {
    const { meter, log } = this.store;
    const { id, type, queue, state, last_err } = task;
    if (cause === 'deadline') meter.add('queue_task_past_deadline_count', { queue });
    if (cause === 'tries') meter.add('queue_task_past_max_tries_count', { queue });
    if (cause === 'dependencies') meter.add('task_dependencies_failed', {});
    log[this.failures.level('warn')]({ task: id, type, queue }, `Task is ${state} and was not run: ${last_err}`);
  }

  async start(task: Task, context: HandlerContext, handler: () => Promise<unknown>): Promise<unknown> {
    const { meter } = this.store;
    meter.add('handler_busy_count', {}, 1);
    try {
      if (this.hooks.onStart) {
        await this.call('onStart', () => this.hooks.onStart?.(task));
        context.signal.throwIfAborted();
      }
      return await handler();
    } finally {
      meter.add('handler_busy_count', {}, -1);
    }
  }

  /** `outcome` is undefined when the claim was lost. */
  async finish(
    claimed: TaskRecord,
    outcome: TaskRecord | undefined,
    ending: Ending,
    seconds: number,
    lastTry: boolean,
  ): Promise<void> {
    const { hooks } = this;
    const { meter, log, clock } = this.store;
    const { id, type, queue, tries } = claimed;
    const fields = { task: id, type, queue, try: tries, ms: Math.round(seconds * SECOND) };
    const interruption = 'error' in ending ? ending.interruption : undefined;
    meter.record('handler_runtime', { queue, type }, seconds);

    if (!outcome) {
      const cause = 'error' in ending && interruption === 'lost' ? messageOf(ending.error) : 'its claim was lost';
      return log.warn(fields, `Dropped the outcome of a try: ${cause}`);
    }
    if (outcome.tries < tries && 'error' in ending && verdictOf(ending.error).postpone)
      return log[this.successes.level('info')](fields, `Task postponed until ${outcome.not_before}`);
    if (outcome.tries < tries) return log.info(fields, 'Handed a task back to its queue');
    if (outcome.state === 'complete') {
      log[this.successes.level('info')](fields, 'Task completed');
      const result = parsed(outcome.result?.payload);
      if (hooks.onSuccess)
        await within(
          clock,
          HOOK_LIMIT,
          this.call('onSuccess', () => hooks.onSuccess?.(toTask(outcome), result)),
        );
      return;
    }

    const error = 'error' in ending ? ending.error : new Error(outcome.last_err);
    meter.add('handler_error_total', { queue, type });
    if (outcome.state === 'expired') {
      meter.add(lastTry ? 'queue_task_past_max_tries_count' : 'queue_task_past_deadline_count', { queue });
    }
    const fate = outcome.state === 'retry' ? `will retry at ${outcome.not_before}` : `is now ${outcome.state}`;
    log[this.failures.level('warn')](fields, `Task failed and ${fate}: ${outcome.last_err}`);
    log.debug({ ...fields, err: error }, 'The failure in full');
    const notify = async (): Promise<void> => {
      if (interruption === 'timeout') await this.call('onTimeout', () => hooks.onTimeout?.(toTask(outcome)));
      await this.call('onFailure', () => hooks.onFailure?.(toTask(outcome), error));
    };
    if (hooks.onTimeout || hooks.onFailure) await within(clock, HOOK_LIMIT, notify());
  }

  /** A hook only observes: its failure changes nothing for the task. */
  private async call(name: keyof WorkerHooks, hook: () => unknown): Promise<void> {
    try {
      await hook();
    } catch (error) {
      this.store.log[this.failures.level('error')]({ err: error }, `The ${name} hook failed: ${messageOf(error)}`);
    }
  }
}
