import { expect, test } from 'vitest';
import { until } from '../support/wait.js';
import { gate } from '../worker/setup.js';
import { startApi } from './support.js';

test("a task's logs are read a page at a time until they have ended, also through its schedule", async () => {
  const { ajc, call } = await startApi();
  const running = gate();
  await ajc.worker({ handlers: { job: running.handler } });
  await ajc.schedules.add({ name: 'nightly', schedule: '@yearly', type: 'job' });
  expect((await call('GET /v1/schedules/nightly/logs')).fault).toBe('404 not_found task_not_found');
  const { id } = await ajc.schedules.trigger('nightly');
  const { context } = await running.entered();
  context.log.info('first');
  const first = await until(async () => {
    const { body } = await call(`GET /v1/tasks/${id}/logs`);
    return body.lines.length > 0 && body;
  });
  expect(first).toMatchObject({ lines: [{ try: 1, source: 'info', text: 'first' }], more: false, ended: false });

  context.log.error('second');
  running.open();
  await ajc.tasks.wait(id);
  const rest = (await call(`GET /v1/tasks/${id}/logs?cursor=${first.next_cursor}`)).body;
  expect(rest).toMatchObject({ lines: [{ source: 'error', text: 'second' }], ended: true });
  expect((await call('GET /v1/schedules/nightly/logs')).body).toMatchObject({ task_id: id, lines: { length: 2 } });
  expect((await call(`GET /v1/tasks/${id}`)).body.try_records).toMatchObject([{ try: 1, logged: true }]);
  expect((await call(`GET /v1/tasks/${id}/logs?cursor=x`)).status).toBe(400);
  expect((await call('GET /v1/tasks/none/logs')).status).toBe(404);
});
