import { sleep, systemClock } from '../../../base/clock.js';
import { formatDuration, MINUTE, SECOND } from '../../../base/duration.js';
import { messageOf } from '../../../base/errors.js';
import { maskOutput, secretValuesIn } from '../../../base/mask.js';
import { printable, shorten } from '../../../base/text.js';
import { TerminateTask, type TryContext } from '../../../model/handler.js';
import { rescueTime } from '../../../model/rescue-time.js';
import type { Detached } from '../../../model/task.js';
import { CappedOutput } from '../output.js';
import { hasStatus, JobApi } from './api.js';
import { findCluster } from './cluster.js';
import { closingPatch, jobManifest, jobName, OPEN, TASK_ID, taskLabel, turnLabels } from './manifest.js';
import { describe, endOf, failureOf, type Job, obstacleOf, type Pod } from './objects.js';
import { PodLogs } from './pod-logs.js';
import type { JobTemplate } from './template.js';

const SHORTEST_PAUSE = 250;
const LONGEST_PAUSE = 5 * SECOND;
/** How often the place in the log is stored. After a crash, the lines of this stretch are stored twice. */
const SAVE_INTERVAL = 10 * SECOND;
/** How long an interrupted try waits for its Job to go. */
const LONGEST_REMOVAL = 10 * MINUTE;
const MOST_WARNINGS = 100;

/** Creates the Job of a try, or adopts the one that an earlier worker created, and follows it to its end. */
export async function runJob(template: JobTemplate, startTimeout: number, context: TryContext): Promise<string> {
  const { record } = context;
  const cluster = await findCluster();
  const name = record.detached?.name ?? jobName(record, context.namespace);
  const namespace = template.metadata?.namespace ?? cluster.namespace;
  const state: Detached = record.detached?.created ? record.detached : { name, namespace };
  return new JobRun(template, startTimeout, context, { ...state, log: { ...state.log } }).run();
}

/** It asks again and again in place of a watch, which would have to be resumed after each expiry and each restart. */
class JobRun {
  private readonly api: JobApi;
  private readonly logs: PodLogs;
  private readonly output = new CappedOutput();
  private readonly began = systemClock.monotonic();
  private readonly warned = new Set<string>();
  private readonly secrets: string[];
  private readonly name: string;
  private lastLine = '';

  constructor(
    private readonly template: JobTemplate,
    private readonly startTimeout: number,
    private readonly context: TryContext,
    private readonly state: Detached & Required<Pick<Detached, 'log'>>,
  ) {
    this.name = state.name;
    this.api = new JobApi(state.namespace, context.signal);
    this.secrets = secretValuesIn(process.env, context.secretKeys);
    this.logs = new PodLogs(this.api, state.log, (line) => {
      const bytes = Buffer.from(line);
      this.output.add(bytes);
      this.lastLine = line.trim() || this.lastLine;
      context.print?.('stdout', bytes, this.secrets);
    });
  }

  async run(): Promise<string> {
    const { context } = this;
    // This also tells the worker that the stack of an error would show only ajc's own code.
    context.keepOutput({ text: '' });
    try {
      if (this.state.created) context.log.info({}, `Adopted Job ${this.state.namespace}/${this.name}`);
      else await this.create();
      return await this.follow();
    } catch (error) {
      if (!context.signal.aborted) throw error;
      context.keepOutput({ text: this.output.text() });
      if (context.isHandedOver) await this.save().catch(() => {});
      else await this.remove(this.name, AbortSignal.timeout(LONGEST_REMOVAL));
      throw context.signal.reason;
    }
  }

  private async create(): Promise<void> {
    const { api, context, name, template } = this;
    const { record, namespace, signal } = context;
    const manifest = jobManifest(template, record, { name, namespace, timeLeft: context.expiresAt - Date.now() });
    // The name is stored first, so that there is never a Job that a successor does not know of.
    await this.insist(() => this.save());
    try {
      // An earlier try leaves a Job behind when the API server is away at its end.
      for (const { metadata } of await this.insist(() => api.list(`${OPEN}=${taskLabel(record, namespace)}`), [403])) {
        if (metadata.name !== name) await this.remove(metadata.name, signal);
      }
      await this.removeForerunners();
      await this.insist(() => api.create(manifest), [400, 403, 404, 413, 422]);
    } catch (error) {
      const message = `Job ${name} could not be created: ${messageOf(error)}`;
      throw hasStatus(error, 400, 413, 422) ? new TerminateTask(message) : new Error(message);
    }
    this.state.created = true;
    await this.insist(() => this.save());
    context.log.info({}, `Created Job ${api.namespace}/${name}`);
  }

  /** A task that is cut short with no worker leaves its Job running, which the next in turn must not run beside. */
  private async removeForerunners(): Promise<void> {
    const { api, context } = this;
    const { record, namespace, signal } = context;
    for (const [label, value] of Object.entries(turnLabels(record, namespace))) {
      for (const { metadata } of await this.insist(() => api.list(`${OPEN},${label}=${value}`), [403])) {
        const taskId = metadata.annotations?.[TASK_ID];
        if (!taskId || !(await this.insist(async () => context.isAbandoned?.(taskId, metadata.name)))) continue;
        context.log.info({}, `Waiting for Job ${metadata.name} of task ${taskId} to stop`);
        await this.remove(metadata.name, signal, { taskId, patience: rescueTime(record, {}) });
      }
    }
  }

  private async follow(): Promise<string> {
    const { api, name } = this;
    let clearAt = systemClock.monotonic();
    let saved = { at: clearAt, log: JSON.stringify(this.state.log) };
    // With restartPolicy OnFailure, Kubernetes deletes the pod before it fails the Job.
    let failure: ReturnType<typeof failureOf>;
    for (; ; await this.pause(this.context.signal)) {
      const job = await this.insist(() => this.findOwn(api, name));
      if (!job) throw new Error(`Job ${name} was deleted before its end was seen`);
      const pods = await this.insist(() => api.podsOf(job));
      await this.readLogs(pods, endOf(job) ? 3 : 1);
      failure = failureOf(pods) ?? failure;
      if (endOf(job)) return this.conclude(job, failure);

      const now = systemClock.monotonic();
      const obstacle = obstacleOf(job, pods);
      if (!obstacle) clearAt = now;
      else if (now - clearAt >= this.startTimeout) await this.giveUp(obstacle);
      else if (now - clearAt >= LONGEST_PAUSE) this.warn(`Job ${name} cannot start yet: ${obstacle}`);
      const log = JSON.stringify(this.state.log);
      if (now - saved.at < SAVE_INTERVAL || log === saved.log) continue;
      saved = { at: now, log };
      await this.save().catch(() => {});
    }
  }

  private async conclude(job: Job, failure: ReturnType<typeof failureOf>): Promise<string> {
    const { context, name } = this;
    const end = endOf(job);
    const text = this.output.text();
    await this.api
      .patch(name, closingPatch(this.template.spec.ttlSecondsAfterFinished))
      .catch((error: unknown) => this.warn(`Job ${name} will stay for a week: ${messageOf(error)}`));
    context.signal.throwIfAborted();
    context.keepOutput({ text, exit_code: end?.type === 'Complete' ? 0 : failure?.exitCode });
    if (end?.type === 'Complete') {
      context.describeResult?.({ value: text, cut: this.output.cut });
      return text;
    }
    const cause = end?.reason === 'BackoffLimitExceeded' && failure ? [] : [describe(end ?? {})];
    const said = printable(shorten(maskOutput(this.lastLine, context.secretKeys, this.secrets), 200));
    throw new Error([`Job ${name} failed`, ...cause, failure?.text, said].filter(Boolean).join(': '));
  }

  private async giveUp(obstacle: string): Promise<never> {
    await this.remove(this.name, this.context.signal);
    throw new Error(`Job ${this.name} could not start within ${formatDuration(this.startTimeout)}: ${obstacle}`);
  }

  /** A log that cannot be read, as when its node has gone, does not change the outcome. */
  private async readLogs(pods: Pod[], tries: number): Promise<void> {
    try {
      await this.logs.read(pods);
    } catch (error) {
      this.context.signal.throwIfAborted();
      if (tries === 1) return this.warn(`Could not read the log of Job ${this.name}: ${messageOf(error)}`);
      await this.pause(this.context.signal);
      await this.readLogs(pods, tries - 1);
    }
  }

  /** Resolves once the Job's pods have gone, so that whatever waits for this try does not run beside them. */
  private async remove(
    name: string,
    signal: AbortSignal,
    { taskId = this.context.record.id, patience = Infinity } = {},
  ): Promise<void> {
    const api = new JobApi(this.state.namespace, signal);
    let deletedAt: number | undefined;
    for (let pause = SHORTEST_PAUSE; ; pause *= 1.2) {
      const job = await this.insist(() => this.findOwn(api, name, taskId), [403], signal);
      if (!job) return;
      if (!job.metadata.deletionTimestamp) await this.insist(() => api.delete(name), [403], signal);
      deletedAt ??= systemClock.monotonic();
      if (systemClock.monotonic() - deletedAt >= patience) {
        return this.warn(
          `Job ${name} has not stopped within ${formatDuration(patience)}, so this try starts beside it`,
        );
      }
      await sleep(systemClock, Math.min(pause, LONGEST_PAUSE), signal);
    }
  }

  /** The name comes from the task's record, which must not be able to point the worker at somebody else's Job. */
  private async findOwn(api: JobApi, name: string, taskId = this.context.record.id): Promise<Job | undefined> {
    const job = await api.find(name);
    return job?.metadata.annotations?.[TASK_ID] === taskId ? job : undefined;
  }

  private save(): Promise<void> {
    return this.context.detach(structuredClone(this.state));
  }

  /** Repeats a request until it succeeds, or the API server gives one of the `final` answers. */
  private async insist<T>(act: () => Promise<T>, final: number[] = [], signal = this.context.signal): Promise<T> {
    for (; ; await this.pause(signal)) {
      signal.throwIfAborted();
      try {
        return await act();
      } catch (error) {
        if (signal.aborted || hasStatus(error, ...final)) throw error;
        this.warn(`Trying again for Job ${this.name}: ${messageOf(error)}`);
      }
    }
  }

  /** A tenth of the time so far, so that a short Job is not kept waiting and a long one costs few requests. */
  private pause(signal: AbortSignal): Promise<void> {
    const tenth = (systemClock.monotonic() - this.began) / 10;
    return sleep(systemClock, Math.min(LONGEST_PAUSE, Math.max(SHORTEST_PAUSE, tenth)), signal);
  }

  private warn(message: string): void {
    if (this.warned.has(message) || this.warned.size >= MOST_WARNINGS) return;
    this.warned.add(message);
    this.context.log.warn({}, message);
  }
}
