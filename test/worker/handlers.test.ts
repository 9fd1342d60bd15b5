import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { headers } from 'nats';
import { expect, test } from 'vitest';
import { z } from 'zod';
import {
  commandHandler,
  httpHandler,
  RetryTask,
  requestReplyHandler,
  TerminateTask,
  typedHandler,
} from '../../src/index.js';
import { startSystem } from '../support/client.js';
import { atEnd, overlapping } from '../support/overlap.js';
import { emptied, eventually, fail, gate, goWire, logged, reaches } from './setup.js';

const delayOf = (task) => task.runAt.getTime() - task.errors.at(-1).at.getTime();

test('a task goes to its exact type, else the longest prefix, inside the middleware', async () => {
  const { ajc } = await startSystem();
  const wrap = (name) => async (_task, _context, next) => `${name}(${await next()})`;
  const handlers = { '': () => 'any', email: () => 'email', 'email:new': () => 'new' };
  await ajc.worker({ handlers, middleware: [wrap('outer'), wrap('inner')] });
  for (const [type, name] of Object.entries({ 'email:new': 'new', 'email:old': 'email', sms: 'any' })) {
    expect((await reaches(ajc, await ajc.tasks.enqueue({ type }), 'complete')).result).toBe(`outer(inner(${name}))`);
  }
});

test('a failed try is retried with its progress, and its error is kept', async () => {
  const { ajc } = await startSystem();
  const resume = async (task, { progress }) => {
    await progress((task.progress ?? 0) + 10);
    return task.tries < 3 ? fail(`broke on ${task.tries}`) : task.progress;
  };
  await ajc.worker({ handlers: { resume }, backoff: 'fixed:10ms' });
  expect(await reaches(ajc, await ajc.tasks.enqueue({ type: 'resume' }), 'complete')).toMatchObject({
    result: 20,
    tries: 3,
    lastError: undefined,
    errors: [
      { try: 1, message: 'broke on 1' },
      { try: 2, message: 'broke on 2' },
    ],
  });
});

test('progress can be read while the task runs', async () => {
  const { ajc } = await startSystem();
  const held = gate();
  await ajc.worker({ handlers: { held: held.handler }, grace: 0 });
  const { id } = await ajc.tasks.enqueue({ type: 'held' });
  const { context } = await held.entered();
  await Promise.all([1, 2, 3].map((done) => context.progress({ done })));
  expect(await ajc.tasks.get(id)).toMatchObject({ state: 'active', progress: { done: 3 } });
});

test("the retry delay is the handler's, else the task's, else the worker's", async () => {
  const { ajc } = await startSystem();
  const asks = () => Promise.reject(new RetryTask('later', { after: '30d' }));
  await ajc.worker({ handlers: { asks, fails: () => fail() }, backoff: 'fixed:1h' });
  const delay = async (input) => delayOf(await reaches(ajc, await ajc.tasks.enqueue(input), 'retry'));
  expect(await delay({ type: 'asks', backoff: 'fixed:2h' })).toBe(30 * 86_400_000);
  expect(await delay({ type: 'fails', backoff: 'exponential:2h,max=1d' })).toBe(7_200_000);
  expect(await delay({ type: 'fails' })).toBe(3_600_000);
});

test("a task expires at its own max tries or its queue's, whichever is lower, and leaves the queue", async () => {
  const { ajc, raw } = await startSystem();
  await ajc.queues.add({ name: 'DEFAULT', maxTries: 3 });
  await ajc.worker({ handlers: { fails: () => fail() }, backoff: 'fixed:0s' });
  for (const [maxTries, tries] of [
    [2, 2],
    [5, 3],
    [0, 3],
  ]) {
    const task = await ajc.tasks.enqueue({ type: 'fails', maxTries });
    expect(await reaches(ajc, task, 'expired')).toMatchObject({ tries, lastError: 'out of order' });
  }
  await emptied(raw);
});

test('TerminateTask and a payload that fails its schema end a task on its first try', async () => {
  const { ajc } = await startSystem();
  const typed = typedHandler(z.object({ n: z.coerce.number() }), ({ payload }) => payload.n + 1);
  await ajc.worker({ handlers: { typed, stops: () => Promise.reject(new TerminateTask('no such user')) } });
  const run = async (input, state) => reaches(ajc, await ajc.tasks.enqueue(input), state);
  expect(await run({ type: 'stops' }, 'terminated')).toMatchObject({ tries: 1, lastError: 'no such user' });
  expect((await run({ type: 'typed', payload: { n: 'x' } }, 'terminated')).lastError).toContain('payload.n is invalid');
  expect((await run({ type: 'typed', payload: { n: '41' } }, 'complete')).result).toBe(42);
});

test('hooks see each start, success, failure and timeout, and one that throws changes nothing', async () => {
  const { ajc, log } = await startSystem();
  const seen: string[] = [];
  const hooks = {
    onStart: (task) => seen.push(`start ${task.type}`) && fail('bad hook'),
    onSuccess: (task, result) => seen.push(`success ${task.state} ${result}`),
    onFailure: (task, error) => seen.push(`failure ${task.state} ${error.message}`),
    onTimeout: (task) => seen.push(`timeout ${task.type}`),
  };
  const held = gate();
  const good = (_task, context) => context.log.info('from the handler') ?? 7;
  await ajc.worker({ handlers: { good, bad: () => fail(), held: held.handler }, hooks, concurrency: 1 });
  for (const type of ['good', 'bad']) await ajc.tasks.enqueue({ type, maxTries: 1 });
  await ajc.tasks.enqueue({ type: 'held', timeout: '50ms' });
  await eventually(() => seen.length === 7);
  expect(seen).toEqual([
    'start good',
    'success complete 7',
    'start bad',
    'failure expired out of order',
    'start held',
    'timeout held',
    'failure retry the handler timed out after 50ms',
  ]);
  expect(held.calls[0].context.signal.reason.name).toBe('TimeoutError');
  await logged(log, 'The onStart hook failed: bad hook');
  await logged(log, 'from the handler');
});

test("an HTTP endpoint's status completes, delays or terminates its task", async () => {
  const { ajc } = await startSystem();
  const endpoint = createServer(async (request, response) => {
    response.writeHead(Number(await text(request)), { 'retry-after': '120' }).end(request.headers['idempotency-key']);
  });
  await once(endpoint.listen(0, '127.0.0.1'), 'listening');
  atEnd(() => void endpoint.close());
  await ajc.worker({
    handlers: { post: httpHandler({ url: `http://127.0.0.1:${(endpoint.address() as any).port}` }) },
  });
  const run = async (payload, state) => reaches(ajc, await ajc.tasks.enqueue({ type: 'post', payload }), state);
  const accepted = await run(200, 'complete');
  expect(accepted.result).toBe(accepted.id);
  expect(delayOf(await run(429, 'retry'))).toBe(120_000);
  expect((await run(404, 'terminated')).output?.status).toBe(404);
});

test("a request-reply service gets the Go tool's request, and its reply decides the outcome", async () => {
  const { ajc, raw } = await startSystem();
  const [captured] = goWire.request_reply;
  const requests: any[] = [];
  raw.nc.subscribe(captured.subject, {
    callback(_error, request) {
      requests.push(request);
      const reply = headers();
      const { type } = request.json<any>();
      if (type !== 'rr:ok') reply.set(type === 'rr:term' ? 'AJ-Terminate' : 'AJ-Error', 'said no');
      request.respond('done', { headers: reply });
    },
  });
  await raw.nc.flush();
  await ajc.worker({ handlers: { rr: requestReplyHandler('rr'), '': requestReplyHandler('') } });
  const run = async (type, state) => reaches(ajc, await ajc.tasks.enqueue({ type, payload: 'x' }), state);
  expect((await run('rr:ok', 'complete')).result).toBe(btoa('done'));
  expect((await run('rr:bad', 'retry')).lastError).toBe('said no');
  expect((await run('rr:term', 'terminated')).lastError).toBe('said no');
  expect((await run('other', 'retry')).lastError).toBe('no handler is listening on CHORIA_AJ.H.T.catchall');
  const { id, queue, created, tried, ...same } = JSON.parse(captured.raw);
  expect(requests[0].json()).toMatchObject(same);
  expect(requests[0].headers.keys().sort()).toEqual(Object.keys(captured.headers));
});

overlapping('a handler that reports progress for 10 s runs once on a queue whose run time is 2 s', async () => {
  const { ajc, raw } = await startSystem();
  await ajc.queues.add({ name: 'DEFAULT', runTime: '2s' });
  const slow = async (_task, { progress, heartbeat }) => {
    for (let step = 1; step <= 50; step++) {
      await sleep(200);
      if (step <= 25) await progress(step);
      else heartbeat();
    }
  };
  await ajc.worker({ handlers: { slow } });
  const done = await reaches(ajc, await ajc.tasks.enqueue({ type: 'slow' }), 'complete');
  expect(done).toMatchObject({ tries: 1, progress: 25, errors: [] });
  expect((await raw.jsm.consumers.info('CHORIA_AJ_Q_DEFAULT', 'WORKERS')).delivered.consumer_seq).toBe(1);
});

overlapping("a task's own timeout may be longer than its queue's run time", async () => {
  const { ajc } = await startSystem();
  await ajc.queues.add({ name: 'DEFAULT', runTime: '500ms' });
  await ajc.worker({ handlers: { slow: () => sleep(2000) } });
  const task = await ajc.tasks.enqueue({ type: 'slow', timeout: '1m' });
  expect(await reaches(ajc, task, 'complete')).toMatchObject({ tries: 1, errors: [] });
});

overlapping('a deadline stops a task from starting or being retried, but not from finishing', async () => {
  const { ajc } = await startSystem();
  const late = await ajc.tasks.enqueue({ type: 'fails', deadline: new Date(Date.now() - 1000) });
  const outlasts = (task) => eventually(() => Date.now() > task.deadline.getTime());
  await ajc.worker({ handlers: { fails: () => fail(), outlasts }, backoff: 'fixed:2h' });
  expect(await reaches(ajc, late, 'expired')).toMatchObject({
    tries: 0,
    lastError: expect.stringContaining('deadline'),
  });
  const failed = await reaches(ajc, await ajc.tasks.enqueue({ type: 'fails', deadline: '1h' }), 'expired');
  expect(failed.lastError).toBe('the deadline comes before the next try: out of order');
  await reaches(ajc, await ajc.tasks.enqueue({ type: 'outlasts', deadline: '8s' }), 'complete');
});

overlapping('a handler that ignores its timeout gives up its slot', async () => {
  const { ajc } = await startSystem();
  await ajc.worker({ handlers: { hangs: () => new Promise(() => {}), next: () => {} }, concurrency: 1 });
  const hung = await ajc.tasks.enqueue({ type: 'hangs', timeout: '10ms', maxTries: 1 });
  await reaches(ajc, await ajc.tasks.enqueue({ type: 'next' }), 'complete');
  expect((await ajc.tasks.get(hung.id)).state).toBe('expired');
});

overlapping("a try that outlasts its queue's run time is told where that limit comes from", async () => {
  const { ajc } = await startSystem();
  await ajc.queues.add({ name: 'SHORT', runTime: '1s' });
  await ajc.worker({ queues: ['SHORT'], handlers: { hangs: (_task, { signal }) => once(signal, 'abort') } });
  const task = await ajc.tasks.enqueue({ type: 'hangs', queue: 'SHORT', maxTries: 1 });
  expect((await reaches(ajc, task, 'expired')).lastError).toBe(
    'the handler timed out after 1s, the run time of queue SHORT; give the task or its schedule a longer --timeout',
  );
});

overlapping('a command gets the payload, and its output and exit code are kept whatever the outcome', async () => {
  const { ajc } = await startSystem();
  const command = 'cat; [ "$AJC_TASK_TYPE" != sh:hang ] || sleep 60; [ "$AJC_TASK_TYPE" = sh:good ] || exit 3';
  await ajc.worker({ handlers: { sh: commandHandler({ command }) } });
  const run = async (type, state, timeout?) =>
    reaches(ajc, await ajc.tasks.enqueue({ type, payload: [1], timeout }), state);
  expect(await run('sh:good', 'complete')).toMatchObject({ result: '[1]', output: { exitCode: 0 } });
  expect((await run('sh:bad', 'retry')).output).toEqual({ text: '[1]', exitCode: 3 });
  expect(await run('sh:hang', 'retry', '5s')).toMatchObject({
    lastError: 'the handler timed out after 5s',
    output: { text: '[1]' },
  });
});
