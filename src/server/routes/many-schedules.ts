/** Actions on many schedules at once. */
import { z } from 'zod';
import { invalid } from '../../base/errors.js';
import { bulkJson, forEachSchedule } from '../../client/schedules/each.js';
import { triggerSchedule } from '../../client/schedules/manual.js';
import {
  effectOnPause,
  pauseSchedule,
  pauseSchedules,
  readPause,
  resumeSchedules,
} from '../../client/schedules/pause.js';
import { deleteSchedule, updateSchedule } from '../../client/schedules/write.js';
import type { Store } from '../../store/store.js';
import { type Route, route } from '../route.js';
import { scheduleChanges } from '../schemas/answers.js';
import { pausing } from '../schemas/requests.js';

const names = z.array(z.string()).min(1).max(100);
const selection = z.strictObject({
  names: names.optional().describe('Acts on each as if by itself. Give these, or else all, tag or queue'),
  all: z.literal(true).optional(),
  tag: z.string().min(1).optional(),
  queue: z.string().min(1).optional(),
});

/** An empty body must not come to mean every schedule. */
function checkSelection({ names, all, tag, queue }: z.infer<typeof selection>): void {
  if ((names === undefined) === ((all ?? tag ?? queue) === undefined))
    throw invalid('give either names, or all, tag or queue', { field: 'names' });
}

function byName(verb: string, act: (store: Store, name: string) => Promise<unknown>): Route {
  return route({
    id: `${verb}Schedules`,
    at: `POST /v1/schedules/${verb}`,
    summary: `Up to 100 schedules: ${verb} each`,
    body: z.strictObject({ names }),
    answers: { 200: scheduleChanges },
    handle: async ({ store, body }) =>
      bulkJson(await forEachSchedule(body.names, (name) => act(store, name).then(() => 'changed'))),
  });
}

export const manyScheduleRoutes = [
  route({
    id: 'pauseSchedules',
    at: 'POST /v1/schedules/pause',
    summary: 'Pause many schedules',
    body: selection.extend(pausing.shape),
    answers: { 200: scheduleChanges },
    async handle({ store, body }) {
      checkSelection(body);
      const { names, all, tag, queue, ...given } = body;
      const options = readPause(given, 'UTC', store.clock.now());
      const pauseOne = (name: string) => pauseSchedule(store, name, options).then(effectOnPause);
      return bulkJson(
        await (names ? forEachSchedule(names, pauseOne) : pauseSchedules(store, { tag, queue, ...options })),
      );
    },
  }),
  route({
    id: 'resumeSchedules',
    at: 'POST /v1/schedules/resume',
    summary: 'Resume many schedules. With all, tag or queue, what was paused before stays paused',
    body: selection,
    answers: { 200: scheduleChanges },
    async handle({ store, body }) {
      checkSelection(body);
      const { names, tag, queue } = body;
      const resumeOne = (name: string) => updateSchedule(store, name, { paused: false }).then(effectOnPause);
      return bulkJson(await (names ? forEachSchedule(names, resumeOne) : resumeSchedules(store, { tag, queue })));
    },
  }),
  byName('trigger', triggerSchedule),
  byName('delete', deleteSchedule),
];
