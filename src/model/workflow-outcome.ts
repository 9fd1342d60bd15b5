import { formatInstant } from '../base/clock.js';
import { exactly, writeJson } from '../base/json-text.js';
import { dependentsOf, layersOf } from './graph.js';
import type { StepRecord, TaskRecord } from './task.js';
import { ended } from './task-changes.js';
import type { WorkflowRunRecord } from './workflow.js';

/** Gathers how the steps of a run ended, keeping no more of each than the run's own outcome needs. */
export class StepEnds {
  private readonly dependents: Map<string, StepRecord[]>;
  private readonly failures = new Map<string, { error: string; ran: boolean }>();
  private readonly results = new Map<string, unknown>();
  private resultSize = 0;

  constructor(
    private readonly run: WorkflowRunRecord,
    /** The most bytes that a record may have. */
    private readonly sizeLimit: number,
  ) {
    this.dependents = dependentsOf(run.steps);
  }

  add({ name }: StepRecord, task: TaskRecord | undefined): void {
    const dependents = this.dependents.get(name);
    if (task?.state !== 'complete') {
      if (dependents?.every(({ ignores }) => ignores?.includes(name))) return;
      const error = task ? (task.last_err ?? `it is ${task.state}`) : 'its record was removed';
      this.failures.set(name, { error, ran: task?.state !== 'unreachable' });
    } else if (!dependents) {
      const result = task.result?.payload ?? null;
      this.resultSize += Buffer.byteLength(writeJson({ [name]: result }));
      if (this.resultSize <= this.sizeLimit) this.results.set(name, result);
    }
  }

  /** A failed step fails the run, unless it has dependents and all of them ignore that. */
  conclude(now: number): TaskRecord {
    const { run, failures, results } = this;
    const failed = layersOf(run.steps)
      .flat()
      .filter(({ name }) => failures.has(name));
    const causes = failed.filter(({ name }) => failures.get(name)?.ran);
    const first = causes[0] ?? failed[0];
    if (first) {
      const others = causes.length > 1 ? ` (and ${causes.length - 1} more)` : '';
      return ended(run, 'terminated', `step ${first.name}${others} failed: ${failures.get(first.name)?.error}`, now);
    }
    const fits = Buffer.byteLength(JSON.stringify(run)) + this.resultSize + 256 <= this.sizeLimit;
    const last = run.steps.filter(({ name }) => results.has(name)).map(({ name }) => [name, results.get(name)]);
    const json = fits ? writeJson(Object.fromEntries(last)) : 'null';
    const result = { payload: exactly(JSON.parse(json), json), completed: formatInstant(now) };
    return { ...run, state: 'complete', result, last_err: undefined };
  }
}
