import { inParallel } from '../base/async.js';
import { writeJson } from '../base/json-text.js';
import { formatSize } from '../base/text.js';
import { isFinished, parentsOf, type ResultRecord, type TaskRecord } from '../model/task.js';
import type { Store } from '../store/store.js';

/** Of the JSON of all the results that one task is handed. */
const MAX_LOADED = 32 * 1024 * 1024;

export type Blockers =
  | { state: 'pending'; after: string[] }
  | { state: 'failed'; reason: string }
  | {
      state: 'clear';
      /** When the last of them finished. */
      time: number;
      loaded: Pick<TaskRecord, 'dependency_results' | 'dependency_errors'>;
    };

/** The tasks that must finish before a task starts. */
export function blockersOf(task: TaskRecord): string[] {
  return [...parentsOf(task), ...(task.waits_for === undefined ? [] : [task.waits_for])];
}

/** A task's record, or what is left of it if it was deleted while others had to wait for it. */
export async function findOrRemains(store: Store, id: string): Promise<TaskRecord | undefined> {
  return (await store.tasks.find(id))?.record ?? (await store.remains.get(id)).value;
}

/** The task that it waits its turn behind. One that ended without ever starting hands on its own place in the line. */
export async function aheadInLine(store: Store, { waits_for }: TaskRecord): Promise<string | undefined> {
  const passed = new Set<string>();
  let id = waits_for;
  while (id !== undefined && !passed.has(id)) {
    passed.add(id);
    const ahead = await findOrRemains(store, id);
    if (!ahead?.waits_for || !isFinished(ahead.state) || ahead.tried !== undefined) break;
    id = ahead.waits_for;
  }
  return id;
}

/**
 * Reads the tasks that a task waits for. Its dependencies must complete; the rest only have to finish. With `load`, it
 * also gathers what the task is to be told of them.
 */
export async function checkBlockers(store: Store, task: TaskRecord, load = false): Promise<Blockers> {
  const required = new Set(task.dependencies);
  const after: string[] = [];
  const faults = new Map<string, string>();
  const results = new Map<string, ResultRecord>();
  const errors = new Map<string, string>();
  let time = 0;
  let size = 0;
  const waits_for = await aheadInLine(store, task);
  await inParallel(blockersOf({ ...task, waits_for }), 128, async (id) => {
    const stored = await store.tasks.find(id);
    const parent = stored?.record;
    if (parent && !isFinished(parent.state)) return after.push(id);
    time = Math.max(time, stored?.time ?? 0);
    if (parent?.state !== 'complete') {
      if (required.has(id)) faults.set(id, parent ? `${nameOf(task, id)} is ${parent.state}` : `task not found: ${id}`);
      errors.set(id, parent ? (parent.last_err ?? `it is ${parent.state}`) : 'its record is missing');
    } else if (load && task.load_dependencies && parent.result && id !== waits_for) {
      size += writeJson(parent.result).length;
      if (size <= MAX_LOADED) results.set(id, parent.result);
    }
    return undefined;
  });

  const [fault] = Object.values(inOrder(task.dependencies, faults));
  if (fault !== undefined) return { state: 'failed', reason: `task dependencies failed: ${fault}` };
  if (after.length > 0) return { state: 'pending', after };
  if (size > MAX_LOADED) {
    const reason = `the results of its dependencies come to ${formatSize(size)}, over the limit of ${formatSize(MAX_LOADED)}`;
    return { state: 'failed', reason };
  }
  const loaded = {
    dependency_results: task.load_dependencies ? inOrder(parentsOf(task), results) : task.dependency_results,
    dependency_errors: task.optional_dependencies && inOrder(task.optional_dependencies, errors),
  };
  return { state: 'clear', time, loaded };
}

/** Answers come in any order, and what is stored should not depend on that. */
function inOrder<T>(ids: string[] | undefined, values: Map<string, T>): Record<string, T> {
  return Object.fromEntries((ids ?? []).flatMap((id) => (values.has(id) ? [[id, values.get(id) as T]] : [])));
}

function nameOf({ needs = {} }: TaskRecord, id: string): string {
  const step = Object.keys(needs).find((name) => needs[name] === id);
  return step === undefined ? `task ${id}` : `step ${step}`;
}
