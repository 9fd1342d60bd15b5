import { describe, expect, test } from 'vitest';
import { openClient, startSystem } from '../support/client.js';
import { until } from '../support/wait.js';
import { go, goKeys, plantTask } from './go-wire.js';

const ids = (tasks: { id: string }[]) => tasks.map(({ id }) => id);

describe('list', () => {
  test('is newest first by creation, whatever was written last, and passes over junk', async () => {
    const { ajc, raw } = await startSystem();
    const plant = (number: number) =>
      plantTask(raw, go.task_by_state.new, {
        id: `t${number}`,
        created: new Date(1e12 + number).toISOString(),
        type: number ? 'a' : 'rare',
      });
    await Promise.all([...Array(300).keys()].map(plant));
    await raw.put('CHORIA_AJ.T.junk', 'junk');
    for (let number = 1; number < 60; number++) await ajc.tasks.cancel(`t${number}`);
    expect(ids(await ajc.tasks.list({ limit: 3 }))).toEqual(['t299', 't298', 't297']);
    expect(await ajc.tasks.list()).toHaveLength(200);
    expect(ids(await ajc.tasks.list({ type: 'rare', limit: 1 }))).toEqual(['t0']);
  });

  test('finds the newest tasks of a backlog under the many older ones that workers have rewritten', async () => {
    const { ajc, raw } = await startSystem();
    const plant = async (state: string, from: number, until: number) => {
      for (let start = from; start < until; start += 500) {
        const numbers = Array.from({ length: 500 }, (_, offset) => start + offset);
        const fields = (number: number) => ({ id: `t${number}`, created: new Date(1e12 + number).toISOString() });
        await Promise.all(numbers.map((number) => plantTask(raw, go.task_by_state[state], fields(number))));
      }
    };
    await plant('new', 5500, 6000);
    await plant('complete', 0, 5500);
    expect(ids(await ajc.tasks.list({ limit: 5 }))).toEqual(['t5999', 't5998', 't5997', 't5996', 't5995']);
  });

  test('finds new tasks that lie scattered among gaps and thousands of rewrites of older ones', async () => {
    const { ajc, raw } = await startSystem();
    const plant = (id: string, created: number) =>
      plantTask(raw, go.task_by_state.complete, { id, created: new Date(1e12 + created).toISOString() });
    for (let round = 0; round < 4; round++) {
      await plant(`new${round}`, 1e6 - round);
      const numbers = Array.from({ length: 500 }, (_, offset) => round * 500 + offset);
      await Promise.all([...numbers, ...numbers, ...numbers].map((number) => plant(`old${number}`, number)));
    }
    expect(ids(await ajc.tasks.list({ limit: 5 }))).toEqual(['new0', 'new1', 'new2', 'new3', 'old1999']);
  });

  test('shows each task once while all are being rewritten', async () => {
    const { ajc, server } = await startSystem();
    await ajc.tasks.enqueueMany(Array(300).fill({ type: 'a' }));
    const other = await openClient(server.url);
    const [listed] = await Promise.all([ajc.tasks.list({ limit: 500 }), other.queues.purge('DEFAULT')]);
    expect(new Set(ids(listed)).size).toBe(listed.length);
    expect(listed).toHaveLength(300);
  });

  test('takes each filter, and several together', async () => {
    const { ajc, raw } = await startSystem();
    const odd = {
      state: 'expired',
      queue: 'OTHER',
      type: 'other',
      schedule: 'nightly',
      tags: ['x'],
      created: '2030-01-01T00:00:00Z',
    };
    for (const [id, value] of Object.entries(odd)) await plantTask(raw, go.task_by_state.new, { id, [id]: value });
    const found = async (filter: object) => ids(await ajc.tasks.list(filter));
    expect(await found({ state: ['expired', 'complete'] })).toEqual(['state']);
    expect(await found({ queue: 'OTHER' })).toEqual(['queue']);
    expect(await found({ type: 'other' })).toEqual(['type']);
    expect(await found({ schedule: 'nightly' })).toEqual(['schedule']);
    expect(await found({ tag: 'x' })).toEqual(['tags']);
    expect(await found({ createdSince: new Date('2029-01-01') })).toEqual(['created']);
    expect(await found({ queue: 'OTHER', tag: 'x' })).toEqual([]);
    await expect(found({ state: 'broken' })).rejects.toThrow('state "broken" is not one of new, active');
  });
});

describe('retry', () => {
  test('runs a task that has just finished, from its first try', async () => {
    const { ajc } = await startSystem();
    const seen: unknown[] = [];
    const a = async (task: any, { progress }: any) => {
      seen.push([task.tries, task.progress]);
      await progress(seen.length);
      if (seen.length === 1) throw new Error('not yet');
    };
    await ajc.worker({ handlers: { a } });
    const { id, state } = await ajc.tasks.enqueueAndWait({ type: 'a', maxTries: 1 });
    expect(state).toBe('expired');
    for (const _again of [1, 2]) {
      await ajc.tasks.retry(id);
      expect((await ajc.tasks.wait(id)).state).toBe('complete');
    }
    // Progress is kept after a failure, and dropped after a success.
    expect(seen).toEqual([
      [1, undefined],
      [1, 1],
      [1, undefined],
    ]);
  });

  test('starts a waiting task now, and can move it to another queue', async () => {
    const { ajc } = await startSystem();
    await ajc.queues.add({ name: 'OTHER' });
    const { id } = await ajc.tasks.enqueue({ type: 'a', delay: '1h' });
    const counts = async () => (await ajc.queues.list()).map(({ entries, waiting }) => [entries, waiting]);
    await ajc.tasks.retry(id);
    expect(await counts()).toEqual([
      [1, 0],
      [0, 0],
    ]);
    await expect(ajc.tasks.retry(id, { queue: 'NONE' })).rejects.toMatchObject({ reason: 'queue_not_found' });
    await ajc.tasks.retry(id, { queue: 'OTHER' });
    expect(await counts()).toEqual([
      [0, 0],
      [1, 0],
    ]);
  });

  test('by filter takes failed tasks, leaves cancelled ones, and names those it cannot take', async () => {
    const { ajc, raw } = await startSystem();
    await ajc.queues.add({ name: 'EMAIL' });
    const { expired, unreachable, complete, terminated } = go.task_by_state;
    for (const captured of [expired, unreachable, complete]) await plantTask(raw, captured);
    const homeless = await plantTask(raw, terminated);
    await ajc.tasks.cancel((await ajc.tasks.enqueue({ type: 'a' })).id);
    expect(await ajc.tasks.retryMany({ limit: 1 })).toEqual({ retried: 1, failures: [] });
    expect(await ajc.tasks.retryMany({})).toMatchObject({
      retried: 1,
      failures: [{ id: homeless.id, error: { reason: 'queue_not_found' } }],
    });
    expect((await ajc.tasks.retryMany({ state: 'expired' })).retried).toBe(1);
  });

  test("keeps the Go tool's signature without the key, so a verifying worker runs the task", async () => {
    const { ajc, raw, server } = await startSystem();
    await ajc.queues.add({ name: 'EMAIL' });
    const { id, signature } = await plantTask(raw, go.signed_tasks[0]);
    await ajc.tasks.retry(id);
    const strict = await openClient(server.url, { verifyingKey: goKeys.verifyingKey });
    await strict.worker({ queues: ['EMAIL'], handlers: { '': () => 'again' } });
    expect((await strict.tasks.wait(id)).result).toBe('again');
    expect((await raw.task(id)).signature).toBe(signature);
  });

  test('signs afresh when a signed field must change, but never an altered or unsigned record', async () => {
    const { ajc, raw, server } = await startSystem();
    const signer = await openClient(server.url, { signingKey: goKeys.signingKey });
    const strict = await openClient(server.url, { verifyingKey: goKeys.verifyingKey });
    const late = await signer.tasks.enqueue({ type: 'a', deadline: new Date(1e12) });
    await expect(ajc.tasks.retry(late.id)).rejects.toThrow('dropping its past deadline needs the signing key');
    await signer.tasks.retry(late.id);
    expect(await strict.tasks.get(late.id)).toMatchObject({ state: 'retry', deadline: undefined });

    const move = async (captured: any, changes?: object) => {
      const { id } = await plantTask(raw, captured, changes);
      await signer.tasks.retry(id, { queue: 'DEFAULT' });
      return strict.tasks.get(id);
    };
    expect((await move(go.signed_tasks[0])).queue).toBe('DEFAULT');
    await expect(move(go.signed_tasks[0], { payload: 'e30=' })).rejects.toThrow('has been altered');
    await expect(move(go.task_by_state.expired)).rejects.toThrow('is not signed');
  });
});

describe('cancel, delete and purge', () => {
  /** One task in each place: running, waiting, and ready in two lanes. */
  async function busySystem() {
    const system = await startSystem();
    const { ajc } = system;
    let signal: AbortSignal | undefined;
    const a = (_task: unknown, context: any) => {
      signal ??= context.signal;
      return new Promise((resolve) => context.signal.addEventListener('abort', resolve));
    };
    await ajc.worker({ handlers: { a }, grace: 0, canTakeWork: () => !signal, concurrency: 1 });
    const tasks = [await ajc.tasks.enqueue({ type: 'a' })];
    const running = await until(() => signal);
    for (const more of [{ delay: '1h' }, { priority: 'low' as const }, {}])
      tasks.push(await ajc.tasks.enqueue({ type: 'a', ...more }));
    const emptied = async () => {
      await until(() => running.aborted);
      expect(await ajc.queues.get('DEFAULT')).toMatchObject({ entries: 0, waiting: 0 });
      await until(async () => (await ajc.queues.get('DEFAULT')).running === 0);
    };
    return { ...system, tasks, emptied };
  }

  test('cancel ends a task wherever it is, and frees its place', async () => {
    const { ajc, tasks, emptied } = await busySystem();
    await expect(ajc.tasks.retry(tasks[0]!.id)).rejects.toThrow('is running');
    for (const { id } of tasks) await ajc.tasks.cancel(id, { reason: 'mistake' });
    await emptied();
    const cancelled = { state: 'expired', cancelled: true, lastError: 'cancelled: mistake' };
    expect(await ajc.tasks.list()).toMatchObject(Array(4).fill(cancelled));
  });

  test('cancel can be repeated, but refuses a task that finished otherwise', async () => {
    const { ajc, raw } = await startSystem();
    const { id } = await ajc.tasks.enqueue({ type: 'a' });
    expect(await ajc.tasks.cancel(id)).toEqual(await ajc.tasks.cancel(id));
    const done = await plantTask(raw, go.task_by_state.complete);
    await expect(ajc.tasks.cancel(done.id)).rejects.toThrow('has already finished: it is complete');
  });

  test('delete removes a task wherever it is, also an unreadable one, and takes no wildcard', async () => {
    const { ajc, raw, tasks, emptied } = await busySystem();
    await raw.put('CHORIA_AJ.T.junk', 'junk');
    await expect(ajc.tasks.delete('*')).rejects.toMatchObject({ reason: 'task_not_found' });
    for (const id of [...ids(tasks), 'junk']) await ajc.tasks.delete(id);
    await emptied();
    expect(await raw.count('CHORIA_AJ_TASKS')).toBe(0);
  });

  test('purge removes every task and empties every queue', async () => {
    const { ajc, emptied } = await busySystem();
    expect(await ajc.tasks.purge()).toBe(4);
    await emptied();
    expect(await ajc.tasks.list()).toEqual([]);
  });

  test('a purge of a queue cancels all but the running task', async () => {
    const { ajc, tasks } = await busySystem();
    expect(await ajc.queues.get('DEFAULT')).toMatchObject({
      entries: 3,
      ready: 2,
      running: 1,
      waiting: 1,
      workers: 1,
      oldestReadyAge: expect.any(Number),
    });
    expect(await ajc.queues.purge('DEFAULT')).toBe(3);
    expect(await ajc.queues.get('DEFAULT')).toMatchObject({
      entries: 1,
      ready: 0,
      running: 1,
      waiting: 0,
      oldestReadyAge: undefined,
    });
    expect((await ajc.tasks.get(tasks[0]!.id)).state).toBe('active');
    expect((await ajc.tasks.get(tasks[1]!.id)).lastError).toBe('queue DEFAULT was purged');
  });
});
