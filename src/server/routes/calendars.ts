import { calendarJson } from '../../client/calendars/api.js';
import { getCalendar, listCalendars } from '../../client/calendars/read.js';
import { addCalendar, deleteCalendar, updateCalendar, upsertCalendar } from '../../client/calendars/write.js';
import { calendarChanges, calendarInput } from '../../model/calendar-input.js';
import type { Store } from '../../store/store.js';
import { route } from '../route.js';
import { calendar, calendarList } from '../schemas/calendars.js';
import type * as Wire from '../wire.js';

async function shown(store: Store, name: string): Promise<Wire.Calendar> {
  return calendarJson(await getCalendar(store, name));
}

export const calendarRoutes = [
  route({
    id: 'createCalendar',
    at: 'POST /v1/calendars',
    summary: 'Add a calendar',
    body: calendarInput,
    answers: { 201: calendar },
    async handle({ store, body, reply, base }) {
      await addCalendar(store, body);
      reply.header('location', `${base}/v1/calendars/${body.name}`);
      return shown(store, body.name);
    },
  }),
  route({
    id: 'listCalendars',
    at: 'GET /v1/calendars',
    summary: 'List calendars by name',
    answers: { 200: calendarList },
    handle: async ({ store }) => ({ calendars: (await listCalendars(store)).map(calendarJson) }),
  }),
  route({
    id: 'getCalendar',
    at: 'GET /v1/calendars/{name}',
    summary: 'Show a calendar',
    answers: { 200: calendar },
    handle: ({ store, name }) => shown(store, name),
  }),
  route({
    id: 'putCalendar',
    at: 'PUT /v1/calendars/{name}',
    summary: 'Add a calendar, or replace all that it says',
    body: calendarInput.omit({ name: true }),
    answers: { 200: calendar },
    handle: ({ store, name, body }) => upsertCalendar(store, { ...body, name }).then(() => shown(store, name)),
  }),
  route({
    id: 'updateCalendar',
    at: 'PATCH /v1/calendars/{name}',
    summary: 'Add to a calendar, or remove from it',
    body: calendarChanges,
    answers: { 200: calendar },
    handle: ({ store, name, body }) => updateCalendar(store, name, body).then(() => shown(store, name)),
  }),
  route({
    id: 'deleteCalendar',
    at: 'DELETE /v1/calendars/{name}',
    summary: 'Delete a calendar that no schedule uses',
    answers: { 204: null },
    handle: ({ store, name }) => deleteCalendar(store, name),
  }),
];
