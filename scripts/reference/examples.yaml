# The example of each call in docs/reference/library.md, under its heading. "npm run test:docs" type-checks them.
AjcError: |
  import { AjcError } from 'ajc';

  try {
    await ajc.schedules.get('nightly');
  } catch (error) {
    if (error instanceof AjcError && error.code === 'not_found') console.log('There is no such schedule');
    else throw error;
  }
commandHandler: |
  import { commandHandler } from 'ajc';

  await ajc.worker({ handlers: { resize: commandHandler({ command: ['./resize.sh', '--fast'], cwd: '/srv/images' }) } });
connect: |
  import { connect } from 'ajc';

  const ajc = await connect({ servers: 'nats://127.0.0.1:4222', wait: true });
createLogger: |
  import { connect, createLogger } from 'ajc';

  const ajc = await connect({ logger: createLogger({ level: 'warn' }) });
defineTask: |
  import { defineTask } from 'ajc';
  import { z } from 'zod';

  const sendEmail = defineTask({ type: 'email:send', payload: z.object({ to: z.email() }), maxTries: 3 });
describeSchedule: |
  import { describeSchedule } from 'ajc';

  console.log(describeSchedule('0 9 * * mon-fri'));
enqueueInTransaction: |
  import { enqueueInTransaction } from 'ajc';
  import pg from 'pg';

  const db = new pg.Client();
  await db.connect();
  await db.query('BEGIN');
  await db.query('INSERT INTO orders (id) VALUES (42)');
  await enqueueInTransaction(db, { type: 'order:confirm', payload: { order: 42 } });
  await db.query('COMMIT');
httpHandler: |
  import { httpHandler } from 'ajc';

  await ajc.worker({ handlers: { sync: httpHandler({ url: 'https://example.com/hook', timeout: '10s' }) } });
jobHandler: |
  import { jobHandler } from 'ajc';

  const pod = { restartPolicy: 'Never', containers: [{ name: 'report', image: 'registry.example.com/report:1.4' }] };
  await ajc.worker({ handlers: { report: jobHandler({ job: { spec: { template: { spec: pod } } } }) } });
loadAlerts: |
  import { loadAlerts } from 'ajc';

  const alerts = await loadAlerts('ajc.yaml');
  if (alerts) await ajc.alerts.start(alerts);
loadHandlers: |
  import { loadHandlers } from 'ajc';

  await ajc.worker(await loadHandlers('ajc.yaml'));
nextRuns: |
  import { nextRuns } from 'ajc';

  const dates = nextRuns('30 2 * * *', { timezone: 'Europe/Berlin', count: 3 });
parallel: |
  import { parallel, sequence } from 'ajc';

  const steps = sequence(parallel({ type: 'fetch:eu' }, { type: 'fetch:us' }), { type: 'merge' });
PostponeTask: |
  import { PostponeTask } from 'ajc';

  function checkQuota(callsLeft: number) {
    if (callsLeft === 0) throw new PostponeTask({ after: '10m' });
  }
requestReplyHandler: |
  import { requestReplyHandler } from 'ajc';

  await ajc.worker({ handlers: { email: requestReplyHandler('email') } });
RetryTask: |
  import { RetryTask } from 'ajc';

  function checkAnswer(response: Response) {
    if (response.status === 503) throw new RetryTask('the shop is down', { after: '5m' });
  }
sequence: |
  import { sequence } from 'ajc';

  await ajc.workflows.upsert({ name: 'report', steps: sequence({ type: 'fetch' }, { type: 'render' }) });
TerminateTask: |
  import { TerminateTask } from 'ajc';

  function checkAnswer(response: Response) {
    if (response.status === 404) throw new TerminateTask('the customer no longer exists');
  }
typedHandler: |
  import { typedHandler } from 'ajc';
  import { z } from 'zod';

  const double = typedHandler(z.object({ width: z.int() }), (task) => task.payload.width * 2);
withChildren: |
  import { withChildren } from 'ajc';

  const steps = withChildren({ type: 'publish' }, { type: 'encode:audio' }, { type: 'encode:video' });
runHandler: |
  import { runHandler } from 'ajc/testing';

  const task = await runHandler({ greet: () => 'hello' }, { type: 'greet' });
  console.log(task.state, task.result);
startTestServer: |
  import { startTestServer } from 'ajc/testing';

  const testServer = await startTestServer({ now: '2027-01-05 09:00' });
waitForState: |
  import { waitForState } from 'ajc/testing';

  const task = await waitForState(ajc, id, 'complete', { timeout: '10s' });
createApi: |
  import { createServer } from 'node:http';
  import { createApi } from 'ajc/server';

  const mountedApi = await createApi({ token: process.env.API_TOKEN });
  createServer(mountedApi.handle).listen(8080, '127.0.0.1');

ajc.scheduler: |
  const scheduler = await ajc.scheduler({ name: 'web-1' });
ajc.worker: |
  const worker = await ajc.worker({
    concurrency: 20,
    handlers: { greet: (task, { log }) => log.info(`Hello from task ${task.id}`) },
  });
ajc.election: |
  const election = ajc.election('cache-warmer');
  election.on('gained', () => console.log('This process leads'));
  election.on('lost', () => console.log('This process stands by'));
  election.campaign();
ajc.apply: |
  const { changes } = await ajc.apply('ajc.yaml', { dryRun: true });
ajc.export: |
  console.log(await ajc.export());
ajc.info: |
  console.log(await ajc.info());
ajc.doctor: |
  const { healthy, findings } = await ajc.doctor();
  if (!healthy) console.error(findings);
ajc.processes: |
  console.table(await ajc.processes());
ajc.configureStorage: |
  await ajc.configureStorage({ retention: '7d' });
ajc.metrics: |
  const text = await ajc.metrics();
ajc.close: |
  process.once('SIGTERM', () => ajc.close());

ajc.schedules.add: |
  await ajc.schedules.add({ name: 'nightly', schedule: '30 2 * * *', type: 'report:build' });
ajc.schedules.upsert: |
  await ajc.schedules.upsert({ name: 'sync', schedule: '@every 10m', type: 'crm:sync', overlap: 'skip' });
ajc.schedules.update: |
  await ajc.schedules.update('nightly', { schedule: '0 3 * * *', timeout: null });
ajc.schedules.get: |
  const schedule = await ajc.schedules.get('nightly');
ajc.schedules.list: |
  const schedules = await ajc.schedules.list({ tag: 'billing' });
ajc.schedules.delete: |
  await ajc.schedules.delete('nightly');
ajc.schedules.pause: |
  await ajc.schedules.pause('nightly', { until: '2027-01-05 09:00' });
ajc.schedules.pauseAll: |
  await ajc.schedules.pauseAll({ tag: 'billing', note: 'database upgrade' });
ajc.schedules.resume: |
  await ajc.schedules.resume('nightly');
ajc.schedules.resumeAll: |
  await ajc.schedules.resumeAll({ tag: 'billing' });
ajc.schedules.trigger: |
  const task = await ajc.schedules.trigger('nightly');
ajc.schedules.backfill: |
  const { taskIds } = await ajc.schedules.backfill('nightly', { from: '7d ago', to: 'now' });
ajc.schedules.rewind: |
  await ajc.schedules.rewind();
ajc.schedules.preview: |
  const dates = await ajc.schedules.preview('0 9 * * mon-fri', { except: ['holidays'], count: 5 });
ajc.schedules.history: |
  const runs = await ajc.schedules.history('nightly', { limit: 10 });
ajc.schedules.logs: |
  for await (const { text } of ajc.schedules.logs('nightly')) console.log(text);
ajc.schedules.revisions: |
  const [newest] = await ajc.schedules.revisions('nightly');

ajc.calendars.add: |
  await ajc.calendars.add({ name: 'holidays', dates: ['2027-01-01', '2027-12-24..2027-12-31'] });
ajc.calendars.upsert: |
  await ajc.calendars.upsert({ name: 'weekends', windows: ['sat,sun'] });
ajc.calendars.update: |
  await ajc.calendars.update('holidays', { add: { dates: ['2027-05-01'] }, remove: ['2027-01-01'] });
ajc.calendars.get: |
  const { dates, usedBy } = await ajc.calendars.get('holidays');
ajc.calendars.list: |
  const calendars = await ajc.calendars.list();
ajc.calendars.delete: |
  await ajc.calendars.delete('holidays');

ajc.tasks.enqueue: |
  const task = await ajc.tasks.enqueue({ type: 'email:send', payload: { to: 'ann@example.com' }, delay: '10m' });
ajc.tasks.enqueueMany: |
  const inputs = [1, 2, 3].map((order) => ({ type: 'order:confirm', payload: { order } }));
  const { failed } = await ajc.tasks.enqueueMany(inputs);
ajc.tasks.enqueueAndWait: |
  const { state, result } = await ajc.tasks.enqueueAndWait({ type: 'report:build' });
ajc.tasks.get: |
  const { state, lastError } = await ajc.tasks.get(id);
ajc.tasks.list: |
  const failures = await ajc.tasks.list({ state: 'failed', limit: 20 });
ajc.tasks.wait: |
  const task = await ajc.tasks.wait(id, { signal: AbortSignal.timeout(60_000) });
ajc.tasks.logs: |
  for await (const { source, text } of ajc.tasks.logs(id, { follow: true })) console.log(source, text);
ajc.tasks.retry: |
  await ajc.tasks.retry(id);
ajc.tasks.retryMany: |
  await ajc.tasks.retryMany({ type: 'email:send' });
ajc.tasks.cancel: |
  await ajc.tasks.cancel(id, { reason: 'the order was withdrawn' });
ajc.tasks.delete: |
  await ajc.tasks.delete(id);
ajc.tasks.purge: |
  const removed = await ajc.tasks.purge();
ajc.tasks.watch: |
  for await (const { taskId, state } of ajc.tasks.watch()) console.log(taskId, state);

ajc.queues.add: |
  await ajc.queues.add({ name: 'EMAIL', concurrency: 20, rate: '100/m' });
ajc.queues.upsert: |
  await ajc.queues.upsert({ name: 'REPORTS', runTime: '2h' });
ajc.queues.configure: |
  await ajc.queues.configure('EMAIL', { concurrency: 5 });
ajc.queues.get: |
  const queue = await ajc.queues.get('EMAIL');
ajc.queues.list: |
  const queues = await ajc.queues.list();
ajc.queues.pause: |
  await ajc.queues.pause('EMAIL');
ajc.queues.resume: |
  await ajc.queues.resume('EMAIL');
ajc.queues.purge: |
  const cancelled = await ajc.queues.purge('EMAIL');
ajc.queues.delete: |
  await ajc.queues.delete('EMAIL');

ajc.workflows.upsert: |
  await ajc.workflows.upsert({ name: 'report', steps: [{ type: 'fetch' }, { type: 'render', needs: ['fetch'] }] });
ajc.workflows.get: |
  const { steps } = await ajc.workflows.get('report');
ajc.workflows.list: |
  const workflows = await ajc.workflows.list();
ajc.workflows.delete: |
  await ajc.workflows.delete('report');
ajc.workflows.run: |
  const run = await ajc.workflows.run('report', { payload: { month: '2027-01' } });
ajc.workflows.getRun: |
  const { state, steps } = await ajc.workflows.getRun(id);
ajc.workflows.listRuns: |
  const runs = await ajc.workflows.listRuns({ workflow: 'report', limit: 10 });
ajc.workflows.wait: |
  const { state } = await ajc.workflows.wait(id);
ajc.workflows.retry: |
  await ajc.workflows.retry(id);
ajc.workflows.cancel: |
  await ajc.workflows.cancel(id, { reason: 'wrong month' });
ajc.workflows.graph: |
  console.log(await ajc.workflows.graph('report', { format: 'mermaid' }));

ajc.alerts.start: |
  const alerter = await ajc.alerts.start({ destinations: { ops: { url: 'https://pager.example.com/ajc' } } });
ajc.alerts.list: |
  const failures = await ajc.alerts.list({ kind: 'failed', schedule: 'backup' });
ajc.alerts.destinations: |
  console.table(await ajc.alerts.destinations());
ajc.alerts.test: |
  console.table(await ajc.alerts.test('ops'));

alerter.close: |
  await alerter.close();
scheduler.close: |
  await scheduler.close();
worker.close: |
  await worker.close({ grace: '2m' });
election.campaign: |
  election.campaign();
election.resign: |
  await election.resign();
context.heartbeat: |
  for (const page of [1, 2, 3]) {
    await fetch(`https://example.com/import/${page}`, { signal: context.signal });
    context.heartbeat(); // The next page gets the whole timeout again.
  }
context.progress: |
  await context.progress({ nextPage: 3 });
taskDefinition.task: |
  await ajc.tasks.enqueue(sendEmail.task({ payload: { to: 'ann@example.com' } }));
taskDefinition.schedule: |
  await ajc.schedules.upsert(sendEmail.schedule({ name: 'digest', schedule: '@daily', payload: { to: 'ann@example.com' } }));
taskDefinition.step: |
  await ajc.workflows.upsert({ name: 'welcome', steps: [sendEmail.step({ payload: { to: 'ann@example.com' } })] });
taskDefinition.handler: |
  await ajc.worker({ handlers: sendEmail.handler((task) => `sent to ${task.payload.to}`) });
taskDefinition.resultOf: |
  const result = sendEmail.resultOf(await ajc.tasks.wait(id));
taskDefinition.resultFor: |
  await ajc.worker({ handlers: { audit: (task) => console.log(sendEmail.resultFor(task)) } });
testServer.advance: |
  await testServer.client.schedules.add({ name: 'nightly', schedule: '@daily', type: 'report:build' });
  await testServer.advance('3d');
testServer.close: |
  await testServer.close();
mountedApi.handle: |
  import { createServer } from 'node:http';

  createServer((request, response) => mountedApi.handle(request, response)).listen(8080, '127.0.0.1');
mountedApi.close: |
  await mountedApi.close();
