import { describe, expect, test } from 'vitest';
import { openClient, startSystem } from '../support/client.js';
import { until } from '../support/wait.js';
import { go, goKeys, plantTask } from './go-wire.js';

describe('the wire format', () => {
  test("a record, its item and its event have the Go tool's shape", async () => {
    const { ajc, raw } = await startSystem();
    await ajc.queues.add({ name: 'EMAIL' });
    const events = raw.nc.subscribe('CHORIA_AJ.E.>', { max: 1 });
    await raw.nc.flush();
    const { id } = await ajc.tasks.enqueue({ type: 'email:new', queue: 'EMAIL', payload: 'hello' });

    const instant = expect.stringMatching(/^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?Z$/);
    expect(await raw.task(id)).toEqual({ ...JSON.parse(go.task_by_state.new.raw), id, created: instant });
    const item = await raw.last('CHORIA_AJ_Q_EMAIL', `CHORIA_AJ.Q.EMAIL.${id}`);
    expect(item?.json()).toMatchObject({ ...JSON.parse(go.queue_items[0].raw), job: id });
    expect(item?.header.get('Nats-Msg-Id')).toBe(id);
    const { value: event } = await events[Symbol.asyncIterator]().next();
    expect(event.subject).toBe(`CHORIA_AJ.E.task_state.${id}`);
    expect(event.json()).toEqual({
      ...JSON.parse(go.events[0].raw),
      event_id: expect.stringMatching(/^\w{27}$/),
      timestamp: instant,
      task_id: id,
      task_age: expect.any(Number),
    });

    const child = await ajc.tasks.enqueue({
      type: 'email:new',
      queue: 'EMAIL',
      payload: 'child',
      dependencies: [id],
      loadDependencies: true,
    });
    const blocked = JSON.parse(go.task_by_state.blocked.raw);
    expect(await raw.task(child.id)).toEqual({ ...blocked, id: child.id, created: instant, dependencies: [id] });
  });

  test('every record and event of the Go tool is read', async () => {
    const { ajc, raw } = await startSystem();
    const scheduled = go.payload_encoding.map(({ task_raw }: any) => ({ raw: task_raw }));
    for (const captured of [
      ...Object.values(go.task_by_state),
      ...go.signed_tasks,
      ...go.request_reply,
      ...scheduled,
    ]) {
      const { id, type, queue, state, tries, created, last_err, result } = await plantTask(raw, captured);
      const expected = { type, queue, state, tries, createdAt: new Date(created), lastError: last_err };
      expect(await ajc.tasks.get(id)).toMatchObject({ ...expected, result: result?.payload });
    }

    const captured = go.events.filter(({ subject }: any) => subject.includes('task_state'));
    const watch = ajc.tasks.watch();
    await ajc.info();
    raw.nc.publish('CHORIA_AJ.E.task_state.x', 'junk');
    for (const { subject, raw: body } of captured) raw.nc.publish(subject, body);
    const seen = [];
    for await (const { taskId, state } of watch) if (seen.push([taskId, state]) === captured.length) break;
    expect(seen).toEqual(captured.map((event: any) => JSON.parse(event.raw)).map((e: any) => [e.task_id, e.state]));
  });

  test('a rewrite keeps unknown fields and nanoseconds', async () => {
    const { ajc, raw } = await startSystem();
    const { id, created } = await plantTask(raw, go.task_by_state.new, { queue: 'DEFAULT', later: { a: [1] } });
    await ajc.tasks.cancel(id);
    await ajc.tasks.retry(id);
    expect(await raw.task(id)).toMatchObject({ state: 'retry', created, later: { a: [1] } });
  });

  test('a verifying client returns only signed tasks', async () => {
    const { ajc, server } = await startSystem();
    const strict = await openClient(server.url, goKeys);
    const signed = await strict.tasks.enqueue({ type: 'a', deadline: '1h' });
    expect((await strict.tasks.get(signed.id)).id).toBe(signed.id);
    const unsigned = await ajc.tasks.enqueue({ type: 'a' });
    await expect(strict.tasks.get(unsigned.id)).rejects.toMatchObject({ code: 'signature_required' });
  });
});

describe('enqueue', () => {
  test('a delayed task waits outside its queue, and its deadline counts from when it is due', async () => {
    const { ajc, raw } = await startSystem();
    const task = await ajc.tasks.enqueue({
      type: 'a',
      runAt: '2100-01-01 09:00',
      deadline: '1h',
      timeout: '30s',
      tags: ['x', 'x'],
    });
    expect(task).toMatchObject({
      runAt: new Date('2100-01-01T09:00Z'),
      deadline: new Date('2100-01-01T10:00Z'),
      timeout: 30_000,
      tags: ['x'],
    });
    const timed = await ajc.tasks.enqueue({ type: 'a', delay: '1h', deadline: '2100-01-01T12:00:00+02:00' });
    expect(timed.deadline).toEqual(new Date('2100-01-01T10:00Z'));
    expect([await raw.count('CHORIA_AJ_Q_DEFAULT'), await raw.count('CHORIA_AJ_WAITING')]).toEqual([0, 2]);
  });

  test('bad input is named, and nothing is stored', async () => {
    const { ajc, raw } = await startSystem();
    await ajc.queues.add({ name: 'EMAIL' });
    const cases: [object, string][] = [
      [{ type: undefined }, 'type is required'],
      [{ type: 'a b' }, '"a b" is not a valid task type'],
      [{ queue: '>' }, 'not a valid queue name'],
      [{ queue: 'EMAL' }, 'there is no queue named "EMAL"; did you mean "EMAIL"?'],
      [{ queue: 'OTHERS' }, 'create it with "ajc queue add OTHERS"'],
      [{ max_tries: 1 }, '"max_tries" is not a known field; did you mean "maxTries"?'],
      [{ maxTries: -1 }, 'maxTries must be at least 0, not -1'],
      [{ maxTries: 1.5 }, 'maxTries must be a whole number'],
      [{ timeout: 0 }, 'timeout must be longer than 0'],
      [{ delay: '10' }, 'it needs a unit, as in 10s'],
      [{ delay: '1m', runAt: 'now' }, 'not both'],
      [{ runAt: '2027-02-30' }, 'a day that the calendar does not have'],
      [{ runAt: new Date(Number.NaN) }, 'runAt must be a valid Date'],
      [{ deadline: new Date(Number.NaN) }, 'deadline must be a valid Date'],
      [{ deadline: new Date(-1) }, 'is out of range'],
      [{ deadline: new Date(), delay: '1h' }, 'could never start'],
      [{ priority: 'urgent' }, 'priority "urgent" is not one of high, normal, low'],
      [{ backoff: 'soon' }, 'not a retry policy'],
      [{ tags: 'a' }, 'tags must be a list'],
      [{ tags: ['a b'] }, 'no spaces or commas'],
      [{ key: '' }, 'key must have at least 1'],
      [{ keyMode: 'replace' }, 'a key mode needs a key'],
      [{ dependencies: ['*'] }, 'not a valid task id'],
      [{ payload: 1n }, 'the payload is not JSON'],
    ];
    for (const [input, message] of cases) {
      await expect(ajc.tasks.enqueue({ type: 'a', ...input })).rejects.toThrow(message);
    }
    expect(await raw.count('CHORIA_AJ_TASKS')).toBe(0);
    expect((await ajc.info()).queues).toEqual(['EMAIL']);
  });

  test('a payload over the stated limit is refused, and one at the limit runs', async () => {
    const { ajc, raw } = await startSystem({}, 'max_payload: 65536');
    const sized = (size: number) => ({ type: 'a', payload: Buffer.alloc(size, 255) });
    const error = await ajc.tasks.enqueue(sized(60_000)).catch((refusal) => refusal);
    expect(error).toMatchObject({ code: 'payload_too_large', message: expect.stringContaining('64 KiB') });
    const limit = Number(/over the limit of (\d+)/.exec(error.message)?.[1]);
    // A creation time on a whole second is four characters shorter.
    await expect(ajc.tasks.enqueue(sized(limit + 4))).rejects.toThrow('too big');
    expect(await raw.count('CHORIA_AJ_TASKS')).toBe(0);
    await ajc.worker({ handlers: { a: (task) => task.payloadBytes.length } });
    expect((await ajc.tasks.enqueueAndWait(sized(limit - 3))).result).toBe(limit - 3);
  });

  test('a full queue leaves the task in queue_error, and a retry waits for room', async () => {
    const { ajc } = await startSystem();
    await ajc.queues.add({ name: 'FULL', maxEntries: 1 });
    await ajc.tasks.enqueue({ type: 'a', queue: 'FULL' });
    const error = await ajc.tasks.enqueue({ type: 'a', queue: 'FULL' }).catch((refusal) => refusal);
    const [refused] = await ajc.tasks.list({ state: 'queue_error' });
    expect(error).toMatchObject({ code: 'queue_full', message: expect.stringContaining(refused!.id) });
    expect(refused?.lastError).toContain('queue FULL is full');
    await ajc.tasks.retry(refused!.id);
    await ajc.worker({ queues: ['FULL'], handlers: { a: () => 'ran' } });
    expect((await ajc.tasks.wait(refused!.id)).result).toBe('ran');
  });

  test('a wait gets the result of a task that its worker discards', async () => {
    const { ajc, raw } = await startSystem();
    await ajc.worker({ handlers: { a: (task) => task.payload }, discard: ['complete'] });
    const numbers = [...Array(30).keys()];
    const tasks = await Promise.all(numbers.map((payload) => ajc.tasks.enqueueAndWait({ type: 'a', payload })));
    expect(tasks.map(({ result }) => result)).toEqual(numbers);
    await until(async () => (await raw.count('CHORIA_AJ_TASKS')) === 0);
  });

  test('a wait ends with its signal, or when the task is deleted', async () => {
    const { ajc } = await startSystem();
    const { id } = await ajc.tasks.enqueue({ type: 'a' });
    await expect(ajc.tasks.wait(id, { signal: AbortSignal.timeout(20) })).rejects.toMatchObject({
      name: 'TimeoutError',
    });
    const waiting = expect(ajc.tasks.wait(id)).rejects.toMatchObject({ code: 'not_found' });
    await ajc.tasks.delete(id);
    await waiting;
  });
});

describe('enqueueMany', () => {
  test('stores the good inputs and names the bad by position', async () => {
    const { ajc, raw } = await startSystem();
    const inputs: any[] = Array.from({ length: 600 }, (_, payload) => ({ type: 'a', payload }));
    Object.assign(inputs, { 3: { type: 'a b' }, 300: null, 599: { type: 'a', queue: 'NONE' } });
    const ids = new Map<number, string>();
    const outcome = await ajc.tasks.enqueueMany(inputs, { onEnqueued: (id, index) => ids.set(index, id) });
    expect(outcome).toMatchObject({ stored: 597, failed: 3, taken: 600, stopped: false });
    expect(outcome.failures.map(({ index }) => index)).toEqual([3, 300, 599]);
    expect((await ajc.tasks.get(ids.get(450)!)).payload).toBe(450);
    expect(await raw.count('CHORIA_AJ_Q_DEFAULT')).toBe(597);
  });

  test('counts every failure but keeps a thousand', async () => {
    const { ajc } = await startSystem();
    const { failed, failures } = await ajc.tasks.enqueueMany(Array(1200).fill({ type: '' }));
    expect([failed, failures.length]).toEqual([1200, 1000]);
  });

  test('stops an endless source at a full queue, a signal or its own failure', async () => {
    const { ajc } = await startSystem();
    await ajc.queues.add({ name: 'FULL', maxEntries: 5 });
    function* endless(queue: string, before = (_count: number) => {}) {
      for (let count = 0; ; count++) {
        before(count);
        yield { type: 'a', queue };
      }
    }
    const full = await ajc.tasks.enqueueMany(endless('FULL'));
    expect(full).toMatchObject({ stored: 5, failed: full.taken - 5, stopped: true });

    const stop = new AbortController();
    const aborting = endless('DEFAULT', (count) => count === 7 && stop.abort());
    expect(await ajc.tasks.enqueueMany(aborting, stop)).toMatchObject({ stored: 7, failed: 0, stopped: true });

    const breaking = endless('DEFAULT', (count) => {
      if (count === 4) throw new Error('the disk is gone');
    });
    const failures = [{ index: 4, error: { message: 'the disk is gone' } }];
    expect(await ajc.tasks.enqueueMany(breaking)).toMatchObject({ stored: 4, stopped: true, failures });
  });
});
