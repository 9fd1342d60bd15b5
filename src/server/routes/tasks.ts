import { z } from 'zod';
import { invalid } from '../../base/errors.js';
import { writeJson } from '../../base/json-text.js';
import { forEachTask } from '../../client/tasks/each.js';
import { cancelTaskById, deleteTask } from '../../client/tasks/manage.js';
import { pageOfTasks } from '../../client/tasks/page.js';
import { getTask } from '../../client/tasks/read.js';
import { retryTask } from '../../client/tasks/retry.js';
import { type Submitted, submitTask } from '../../client/tasks/submit.js';
import { readTime } from '../../cron/time.js';
import { taskFilter, taskInput } from '../../model/input.js';
import type { Store } from '../../store/store.js';
import { idempotencyKey } from '../input.js';
import { type Route, route } from '../route.js';
import { bulkResults, taskPage } from '../schemas/answers.js';
import { task } from '../schemas/records.js';
import { cancellation, countUpTo, cursor, newTask, toInput } from '../schemas/requests.js';

const NDJSON = 'application/x-ndjson';

function inBulk(verb: string, act: (store: Store, id: string) => Promise<unknown>): Route {
  return route({
    id: `${verb}Tasks`,
    at: `POST /v1/tasks/${verb}`,
    summary: `Up to 100 tasks: ${verb} each`,
    body: z.strictObject({ ids: z.array(z.string()).min(1).max(100) }),
    answers: { 200: bulkResults },
    handle: async ({ store, body }) => ({ results: await forEachTask(body.ids, (id) => act(store, id)) }),
  });
}

export const taskRoutes = [
  route({
    id: 'createTask',
    at: 'POST /v1/tasks',
    summary: 'Enqueue a task',
    headers: { 'Idempotency-Key': 'For a day, a request with the same key and body makes no second task' },
    ...newTask,
    answers: { 200: task, 201: task },
    async handle({ store, body, text, request, reply, base, queueRules, show }) {
      const input = toInput<Submitted>(newTask, body, text);
      const { record, duplicate } = await submitTask(store, input, idempotencyKey(request), queueRules);
      reply.code(duplicate ? 200 : 201).header('location', `${base}/v1/tasks/${record.id}`);
      return show.task(record);
    },
  }),
  route({
    id: 'listTasks',
    at: 'GET /v1/tasks',
    summary: 'List tasks, most recently changed first',
    query: taskFilter.omit({ createdSince: true, createdBefore: true }).extend({
      created_since: z.string().optional(),
      created_before: z.string().optional(),
      timezone: z.string().optional().describe('Where a time without an offset is read. Default: UTC'),
      limit: countUpTo(1000),
      cursor,
      stream: z.literal('ndjson').optional().describe('One task on each line, with the cursor in Next-Cursor'),
    }),
    answers: { 200: { 'application/json': taskPage, [NDJSON]: task } },
    async handle({ store, query, reply, show }) {
      const { created_since, created_before, timezone: zone = 'UTC', cursor, stream, ...filter } = query;
      if (cursor !== undefined && !/^\d{1,15}$/.test(cursor)) {
        throw invalid('cursor must be the next_cursor of an earlier answer', { field: 'cursor' });
      }
      const date = (text: string | undefined, field: string): Date | undefined =>
        text === undefined ? undefined : new Date(readTime(text, { zone, now: store.clock.now(), field }));
      const created = {
        createdSince: date(created_since, 'created_since'),
        createdBefore: date(created_before, 'created_before'),
      };
      const page = await pageOfTasks(store, { ...filter, ...created }, Number(cursor ?? Infinity));
      const tasks = page.tasks.map((record) => show.task(record));
      if (!stream) return { tasks, count: tasks.length, next_cursor: page.next?.toString() };
      reply.type(NDJSON).headers(page.next === undefined ? {} : { 'next-cursor': page.next });
      return Buffer.from(tasks.map((line) => `${writeJson(line)}\n`).join(''));
    },
  }),
  route({
    id: 'getTask',
    at: 'GET /v1/tasks/{id}',
    summary: 'Show a task',
    answers: { 200: task },
    handle: async ({ store, name, show }) => show.task((await getTask(store, name)).record),
  }),
  route({
    id: 'deleteTask',
    at: 'DELETE /v1/tasks/{id}',
    summary: 'Delete a task',
    answers: { 204: null },
    handle: ({ store, name }) => deleteTask(store, name),
  }),
  route({
    id: 'retryTask',
    at: 'POST /v1/tasks/{id}/retry',
    summary: 'Run a task again from its first try',
    body: taskInput.pick({ queue: true }),
    answers: { 200: task },
    handle: async ({ store, name, body, show }) => show.task(await retryTask(store, name, body)),
  }),
  route({
    id: 'cancelTask',
    at: 'POST /v1/tasks/{id}/cancel',
    summary: 'Stop a task',
    body: cancellation,
    answers: { 200: task },
    handle: async ({ store, name, body, show }) => show.task(await cancelTaskById(store, name, body.reason)),
  }),
  inBulk('retry', retryTask),
  inBulk('cancel', cancelTaskById),
  inBulk('delete', deleteTask),
];
