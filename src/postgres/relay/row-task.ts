import { prepareTask } from '../../client/tasks/enqueue.js';
import { takeKey } from '../../client/tasks/keys.js';
import type { TaskInput } from '../../client/types.js';
import { intoLane, isStranded, park, waitOf } from '../../lifecycle/dispatch.js';
import { settleKey } from '../../lifecycle/replace.js';
import { hashOf } from '../../model/id.js';
import { checkName } from '../../model/names.js';
import { signTask } from '../../model/signature.js';
import type { TaskRecord } from '../../model/task.js';
import type { Store } from '../../store/store.js';
import type { StoredTask } from '../../store/tasks.js';
import type { OutboxLine, Row } from './outbox.js';

/** The task that stands for a row, unless it has run and been removed, and whether this attempt stored it. */
interface RowTask {
  task: StoredTask | undefined;
  fresh: boolean;
}

/** Makes a row into a task with the row's id and a place to wait. Safe to repeat, wherever an earlier attempt ended. */
export async function relayRow(store: Store, line: OutboxLine, row: Row): Promise<void> {
  const input = {
    type: row.type,
    queue: line.queue,
    priority: line.priority,
    payload: row.payload === null ? undefined : Buffer.from(row.payload),
    runAt: row.run_at === null ? undefined : new Date(row.run_at),
    maxTries: row.max_tries ?? undefined,
    key: row.key ?? undefined,
    keyMode: row.key_mode ?? undefined,
  } as TaskInput;
  const prepared = prepareTask({ clock: store.clock, tasks: store.tasks }, input);
  const record = signTask({ ...prepared, id: checkName(row.id, 'task id', 'id') }, store.signingKey);
  if (record.signature) store.tasks.checkRoom(record);

  const { task, fresh } =
    input.key === undefined
      ? await createOnce(store, record)
      : await createOnceUnderKey(store, record, input.key, input.keyMode ?? 'dedupe');
  if (task && (fresh || (await isStranded(store, task.record)))) await place(store, task);
}

/** Whether an earlier attempt has dealt with a row, and did not remove it. */
export async function isRepeat(store: Store, { id, key }: Row): Promise<boolean> {
  if (await store.tasks.find(id)) return true;
  return key !== null && (await store.submissions.get(requestOf(id))).value !== undefined;
}

function requestOf(rowId: string): string {
  return hashOf(`postgres\n${rowId}`);
}

async function createOnce(store: Store, record: TaskRecord): Promise<RowTask> {
  const created = await store.tasks.create(record);
  return { task: created ?? (await store.tasks.find(record.id)), fresh: created !== undefined };
}

/**
 * A row with a key may leave no record of its own, and its repeat could cancel a later task. So what became of it is
 * noted as a submission. Looking for that after reading the key's entry also stops a relay that wakes from a freeze.
 */
async function createOnceUnderKey(
  store: Store,
  record: TaskRecord,
  key: string,
  mode: NonNullable<TaskInput['keyMode']>,
): Promise<RowTask> {
  const request = requestOf(record.id);
  for (;;) {
    const entry = await settleKey(store, key);
    const [own, { value: earlier }] = await Promise.all([store.tasks.find(record.id), store.submissions.get(request)]);
    if (earlier) return { task: own, fresh: false };
    const taken = own ? { task: own, duplicate: true } : await takeKey(store, entry, record, mode, { keepsId: true });
    if (!taken) continue;
    await store.submissions.put(request, { task: taken.task?.record.id ?? record.id, request, accepted: true });
    return { task: taken.task, fresh: !taken.duplicate };
  }
}

/** The row was committed, so nobody can be told of a refusal: where the queue will not take the task, it waits. */
async function place(store: Store, task: StoredTask): Promise<void> {
  const wait = waitOf(task.record, store.clock.now());
  if (wait) return park(store, task.record, wait);
  const lane = store.layout.laneOfTask(task.record);
  await intoLane(store, lane, () => store.items.add(lane, task)).catch(() => park(store, task.record, { due: 0 }));
}
