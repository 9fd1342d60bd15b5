/** What each kind of alert says. */
import { formatDuration, fromNanoseconds } from '../base/duration.js';
import { maskOutput } from '../base/mask.js';
import { printable, shellWord, shorten } from '../base/text.js';
import type { AlertKind, AlertRecord, Condition } from '../model/alert.js';
import { commandIn } from '../model/namespace.js';
import type { RunRecord } from '../model/run.js';
import type { ScheduleRecord } from '../model/schedule.js';
import { isFinished, type TaskRecord } from '../model/task.js';
import { isWorkflowRun, stepId } from '../model/workflow.js';
import type { Store } from '../store/store.js';
import type { StoredTask } from '../store/tasks.js';
import type { Fact } from './condition.js';

const LAST_LINES = 10;
const LONGEST_LINE = 200;
const MOST_STEPS_READ = 200;

/** As much of a schedule as alerts need. */
export type Watched = Pick<
  ScheduleRecord,
  'name' | 'created_at' | 'task_type' | 'queue' | 'tags' | 'paused' | 'note' | 'alert_if_late' | 'alert_if_longer'
>;

type Details = Awaited<ReturnType<Fact['describe']>>;

const PAST_TROUBLES: Partial<Record<AlertKind, string>> = {
  failed: 'failing',
  missed: 'missing slots',
  late: 'being late',
  overlong: 'running long',
  paused: 'being paused',
};

export class Facts {
  constructor(private readonly store: Store) {}

  /** A task that has failed for good, or completed. Without a schedule each such task counts. */
  ofEnd(kind: 'failed' | 'succeeded', { record, sequence, time }: StoredTask, schedule: Watched | undefined): Fact {
    const { type, queue, tags = [] } = record;
    const verb = kind === 'failed' ? 'failed' : 'succeeded';
    return {
      subject: schedule
        ? this.subjectOf(schedule)
        : this.store.alerts.keyOf('tasks', kind, record.schedule, queue, type, ...tags),
      kind,
      time,
      sequence: schedule && kind === 'failed' ? undefined : sequence,
      ending: { key: `${record.id} ${record.ended}`, again: record.stopping !== undefined },
      describe: async (count) => {
        const what = schedule ? `Schedule ${schedule.name}` : `Task ${printable(shorten(type, 200))}`;
        const details = await this.aboutTask(record, schedule);
        const error = kind === 'failed' ? (record.last_err ?? `it is ${record.state}`) : undefined;
        return { ...details, count, error, summary: `${what} ${verb}${count > 1 ? ` ${count} times` : ''}` };
      },
    };
  }

  recovered({ record, time }: StoredTask, schedule: Watched): Fact {
    const summaryOf = ({ open }: Condition): string => {
      const troubles = Object.keys(open).map((kind) => PAST_TROUBLES[kind as AlertKind] ?? kind);
      return `Schedule ${schedule.name} has succeeded again, after ${troubles.join(' and ')}`;
    };
    return {
      subject: this.subjectOf(schedule),
      kind: 'recovered',
      time,
      describe: async (_, before) => ({ ...(await this.aboutTask(record, schedule)), summary: summaryOf(before) }),
    };
  }

  /** A task that passed one of its schedule's two limits at `time`. */
  overdue(kind: 'late' | 'overlong', task: TaskRecord, schedule: Watched, slot: string, time: number): Fact {
    const limit = formatDuration(
      fromNanoseconds((kind === 'late' ? schedule.alert_if_late : schedule.alert_if_longer) ?? 0),
    );
    const summary = `Schedule ${schedule.name} ${kind === 'late' ? 'did not start within' : 'has been running for over'} ${limit}`;
    return {
      subject: this.subjectOf(schedule),
      kind,
      time,
      describe: async () => {
        if (kind === 'overlong') return { ...(await this.aboutTask(task, schedule)), slot, summary };
        const command = this.command(`task view ${task.id}`);
        return { ...this.about(schedule), task: task.id, slot, summary, error: await this.whyWaiting(task), command };
      },
    };
  }

  /** Slots that got no task. `blocker` is the task that has not started, where that is the reason. */
  ofRun(kind: 'missed' | 'failed', run: RunRecord, schedule: Watched, blocker?: TaskRecord): Fact {
    const { count = 1, slot, first_slot, reason } = run;
    const what = kind === 'failed' ? 'failed' : `missed ${count === 1 ? 'a slot' : `${count} slots`}`;
    return {
      subject: this.subjectOf(schedule),
      kind,
      time: Date.parse(run.time),
      describe: async () => ({
        ...this.about(schedule),
        summary: `Schedule ${schedule.name} ${what}`,
        count,
        slot: first_slot ?? slot,
        error: [reason, blocker && (await this.whyWaiting(blocker))].filter(Boolean).join(': '),
      }),
    };
  }

  paused(schedule: Watched, time: number): Fact {
    const summary = `Schedule ${schedule.name} is ${schedule.note}, and runs no more until it is resumed`;
    return {
      subject: this.subjectOf(schedule),
      kind: 'paused',
      time,
      describe: async () => ({ ...this.about(schedule), summary }),
    };
  }

  ofSchedulers(leader: string | undefined, time: number): Fact {
    const summary =
      leader === undefined
        ? 'No scheduler is running, so no schedule fires'
        : `A scheduler is running again: ${printable(shorten(leader, 200))}`;
    return {
      subject: this.store.alerts.keyOf('system'),
      kind: leader === undefined ? 'no-scheduler' : 'recovered',
      time,
      describe: async () => ({ summary, count: 1, command: this.command('doctor') }),
    };
  }

  /** A schedule that is deleted and added again starts with no trouble. */
  private subjectOf({ name, created_at }: Watched): string {
    return this.store.alerts.keyOf('schedule', name, created_at);
  }

  private command(words: string): string {
    return commandIn(this.store.layout.namespace, words);
  }

  private about({ name, task_type, queue, tags }: Watched): Omit<Details, 'summary'> {
    return {
      count: 1,
      schedule: name,
      type: task_type,
      queue,
      tags,
      command: this.command(`cron history ${shellWord(name)}`),
    };
  }

  private async aboutTask(task: TaskRecord, schedule: Watched | undefined): Promise<Omit<Details, 'summary'>> {
    const ran = await this.tellingStep(task);
    const output = await this.lastLines(ran);
    return {
      count: 1,
      schedule: schedule?.name ?? task.schedule,
      slot: task.scheduled_for,
      task: task.id,
      type: task.type,
      queue: task.queue,
      tags: task.tags ?? schedule?.tags,
      host: ran.try_records?.at(-1)?.host,
      output,
      command: this.command(`task ${output ? 'logs' : 'view'} ${task.id}`),
    };
  }

  /** Of a workflow's run that has not completed, the first step that is running or has failed. */
  private async tellingStep(task: TaskRecord): Promise<TaskRecord> {
    if (!isWorkflowRun(task) || task.state === 'complete') return task;
    const ids = task.steps.slice(0, MOST_STEPS_READ).map(({ name }) => stepId(task, name));
    const steps = await Promise.all(ids.map(async (id) => (await this.store.tasks.find(id))?.record));
    const tells = ({ state, tries, cancelled }: TaskRecord): boolean =>
      isFinished(task.state) ? tries > 0 && state !== 'complete' && !cancelled : state === 'active';
    return steps.find((step) => step && tells(step)) ?? task;
  }

  /** From the logs, which a dead worker leaves too, or else from what the record has kept. */
  private async lastLines({ id, tried, output }: TaskRecord): Promise<AlertRecord['output']> {
    let text = '';
    try {
      for await (const { started, chunks } of this.store.logs.backwards(id)) {
        if (started !== tried) break;
        text = chunks.map((chunk) => chunk.text).join('') + text;
        if (text.split('\n').length > LAST_LINES + 1 || text.length > 10 * LAST_LINES * LONGEST_LINE) break;
      }
    } catch {
      // An alert without the output is better than none.
    }
    const lines = maskOutput(text || (output?.text ?? ''), this.store.secretKeys)
      .trimEnd()
      .split(/\r?\n/);
    const last = lines.slice(-LAST_LINES).map((line) => line.slice(line.lastIndexOf('\r') + 1).replaceAll('\t', '  '));
    return last.map((line) => shorten(printable(line), LONGEST_LINE)).join('\n') || undefined;
  }

  private async whyWaiting(task: TaskRecord): Promise<string | undefined> {
    if (isFinished(task.state) || isWorkflowRun(task) || task.tries > 0) return undefined;
    if (task.waits_for && task.state === 'blocked') return `it waits for task ${task.waits_for} to finish`;
    if ((await this.store.queueControls.get(task.queue)).value?.paused) return `queue ${task.queue} is paused`;
    const workers = (await this.store.processes.list()).filter(({ process }) => process.queues?.includes(task.queue));
    return workers.length === 0 ? `no worker is taking tasks from queue ${task.queue}` : 'no worker has started it';
  }
}
