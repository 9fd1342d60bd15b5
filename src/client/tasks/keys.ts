import { sleep } from '../../base/clock.js';
import { AjcError } from '../../base/errors.js';
import { aheadUnderKey, behind, finishReplacing, settleKey } from '../../lifecycle/replace.js';
import { succeeding } from '../../lifecycle/succession.js';
import { hashOf, randomId } from '../../model/id.js';
import { isFinished, type TaskRecord } from '../../model/task.js';
import { withId } from '../../model/workflow.js';
import type { Document } from '../../store/documents.js';
import type { KeyEntry, Store } from '../../store/store.js';
import type { StoredTask } from '../../store/tasks.js';
import type { TaskInput } from '../types.js';

/** How long a key's newest holder gets to write its record, as pauses between looks. */
const PAUSES = [2, 10, 40, 150];

/**
 * Creates a task unless its key has an unfinished one. The key's entry names its latest task, is written before that
 * task's record, and changes only once that task is finished or can no longer be created, or to announce its replacement.
 */
export async function createUnderKey(
  store: Store,
  wanted: TaskRecord,
  key: string,
  mode: NonNullable<TaskInput['keyMode']>,
): Promise<{ task: StoredTask; duplicate: boolean }> {
  for (let fresh = wanted; ; ) {
    const taken = await takeKey(store, await settleKey(store, key), fresh, mode);
    if (taken?.task) return { task: taken.task, duplicate: taken.duplicate };
    // We were too slow, and somebody ruled our id out.
    if (taken) fresh = withId(fresh, randomId(store.clock.now()), store.signingKey);
  }
}

/**
 * One attempt of `createUnderKey`. It gives undefined when the settled `entry` has changed since it was read, and no
 * task when the id cannot be used. With `keepsId` nobody can rule the id out, so that means it has been used before.
 */
export async function takeKey(
  store: Store,
  entry: Document<KeyEntry>,
  fresh: TaskRecord,
  mode: NonNullable<TaskInput['keyMode']>,
  { keepsId = false } = {},
): Promise<{ task: StoredTask | undefined; duplicate: boolean } | undefined> {
  const found = entry.value && (await findHolder(store, entry.value.task, entry.time));
  if (found?.record.id === fresh.id) return { task: found, duplicate: false };
  const latest = found?.record ?? (await remainsOf(store, entry.value));
  const ahead = await aheadUnderKey(store, latest);
  // When a task that was queued behind another has been cancelled, the key is that other's again.
  const holder = unfinished(found) ?? unfinished(ahead && (await store.tasks.find(ahead.id)));
  if (holder && mode === 'dedupe') return { task: holder, duplicate: true };

  const keepsTime = mode === 'keep-time' && holder?.record.tries === 0;
  const timed = keepsTime ? { ...fresh, not_before: holder.record.not_before } : fresh;
  const spared = mode === 'queue' && holder?.record.state === 'active' ? holder.record : undefined;
  const queued = behind(timed, spared ?? ahead);
  // An unfinished holder is looked at when it is cancelled.
  const record = holder ? queued : await succeeding(store, queued, latest);
  // Whoever finds a replacement under way completes it, even that of a task that never was.
  const announced = keepsId || spared ? randomId(store.clock.now()) : undefined;
  const replaces = holder && !spared ? holder.record.id : announced;
  const value = replaces ? { task: record.id, replaces, record } : { task: record.id };
  const sequence = await store.keys.put(entry.key, value, { expected: entry.sequence });
  if (sequence === undefined) return undefined;
  const task = replaces
    ? await finishReplacing(store, { key: entry.key, value, sequence })
    : ((await store.tasks.create(record)) ?? (await store.tasks.find(record.id)));
  return { task, duplicate: false };
}

/** Points a key back at a task that is being retried. Returns the finished task that had it, and throws for an unfinished one. */
export async function reclaimKey(store: Store, { id }: TaskRecord, key: string): Promise<TaskRecord | undefined> {
  for (;;) {
    const { value, sequence, time } = await settleKey(store, key);
    const latest = value && (await findHolder(store, value.task, time))?.record;
    const holder = latest?.id === id ? undefined : latest;
    const ahead = await aheadUnderKey(store, latest ?? (await remainsOf(store, value)));
    const rival = [holder, ahead].find((task) => task && task.id !== id && !isFinished(task.state));
    if (rival) throw new AjcError('conflict', `task ${rival.id} has the same key as task ${id}, and has not finished`);
    if (await store.keys.put(hashOf(key), { task: id }, { expected: sequence }))
      return (ahead?.id === id ? undefined : ahead) ?? holder ?? remainsOf(store, value);
  }
}

function unfinished(task: StoredTask | undefined): StoredTask | undefined {
  return task && !isFinished(task.record.state) ? task : undefined;
}

async function remainsOf(store: Store, entry: KeyEntry | undefined): Promise<TaskRecord | undefined> {
  return entry && (await store.remains.get(entry.task)).value;
}

/** A missing record was removed, or is about to be written, or never will be. Forbidding its id settles which. */
async function findHolder(store: Store, id: string, keyedAt: number): Promise<StoredTask | undefined> {
  const pauses = store.clock.now() - keyedAt < 2000 ? PAUSES : [];
  for (let look = 0; ; look++) {
    const task = await store.tasks.find(id);
    if (task) return task;
    const pause = pauses[look];
    if (pause !== undefined) await sleep(store.clock, pause);
    else return (await store.tasks.forbid(id)) ? undefined : store.tasks.find(id);
  }
}
