import { z } from 'zod';
import { lastTaskOf } from '../../client/schedules/last-task.js';
import { LogReader } from '../../client/tasks/logs.js';
import type { Store } from '../../store/store.js';
import { route } from '../route.js';
import { logPage } from '../schemas/logs.js';
import type { LogPage } from '../wire.js';

const oneTry = z.coerce.number().int().min(1).optional().describe('Only this try');

async function pageOf(store: Store, id: string, only: number | undefined, after: number): Promise<LogPage> {
  const { lines, cursor, more, ended } = await new LogReader(store, id, only).page(after);
  return {
    task_id: id,
    lines: lines.map(({ at, tryStartedAt, ...rest }) => ({
      ...rest,
      time: at.toISOString(),
      try_started: tryStartedAt.toISOString(),
    })),
    next_cursor: String(cursor),
    more,
    ended,
  };
}

export const logRoutes = [
  route({
    id: 'getTaskLogs',
    at: 'GET /v1/tasks/{id}/logs',
    summary: 'What a task has printed or logged, oldest first and always masked',
    query: z.strictObject({
      try: oneTry,
      cursor: z
        .string()
        .regex(/^\d{1,15}$/, 'must be the next_cursor of an earlier answer')
        .optional(),
    }),
    answers: { 200: logPage },
    handle: ({ store, name, query }) => pageOf(store, name, query.try, Number(query.cursor ?? 0)),
  }),
  route({
    id: 'getScheduleLogs',
    at: 'GET /v1/schedules/{name}/logs',
    summary: "The first page of the logs of a schedule's last run; ask its task for the rest",
    query: z.strictObject({ try: oneTry }),
    answers: { 200: logPage },
    handle: async ({ store, name, query }) => pageOf(store, (await lastTaskOf(store, name)).id, query.try, 0),
  }),
];
