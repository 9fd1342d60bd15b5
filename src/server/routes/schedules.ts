import { z } from 'zod';
import { invalid } from '../../base/errors.js';
import { getCalendars } from '../../client/calendars/read.js';
import { explainSchedule } from '../../client/schedules/explain.js';
import { planBackfill, runBackfill, triggerSchedule } from '../../client/schedules/manual.js';
import { pauseSchedule } from '../../client/schedules/pause.js';
import { getSchedule, historyOf } from '../../client/schedules/read.js';
import { recentOf } from '../../client/schedules/recent.js';
import { scheduleRevisions } from '../../client/schedules/revisions.js';
import { type TimeLimit, timeLimitOf } from '../../client/schedules/timeout.js';
import { addSchedule, deleteSchedule, updateSchedule } from '../../client/schedules/write.js';
import type { ScheduleChanges, ScheduleInput } from '../../client/types.js';
import { SCHEDULE_FIELDS } from '../../model/fields/schedule.js';
import { scheduleArrangement, scheduleInput } from '../../model/input.js';
import { KEPT_RUNS } from '../../model/run.js';
import type { StoredSchedule } from '../../model/schedule.js';
import type { Store } from '../../store/store.js';
import type { Presenter } from '../presenter.js';
import { route } from '../route.js';
import { backfill, history, preview, revisions, schedulePage } from '../schemas/answers.js';
import { schedule, task } from '../schemas/records.js';
import { changedSchedule, countUpTo, cursor, flag, newSchedule, pausing, toInput } from '../schemas/requests.js';
import type * as Wire from '../wire.js';

const MOST_LISTED = 10_000;
const MOST_WITH_STATUS = 50;
const status = flag.describe('Add how the schedule stands');

async function withStatus(
  store: Store,
  schedules: StoredSchedule[],
  show: Presenter,
  limit?: TimeLimit,
): Promise<Wire.Schedule[]> {
  return (await recentOf(store, schedules, (run) => show.run(run))).map((each) => show.scheduleWithStatus(each, limit));
}

async function change(store: Store, name: string, changes: ScheduleChanges, show: Presenter): Promise<Wire.Schedule> {
  return show.schedule((await updateSchedule(store, name, changes)).stored.record);
}

export const scheduleRoutes = [
  route({
    id: 'createSchedule',
    at: 'POST /v1/schedules',
    summary: 'Add a schedule',
    ...newSchedule,
    answers: { 201: schedule },
    async handle({ store, body, text, reply, base, show }) {
      const { record } = await addSchedule(store, toInput<ScheduleInput>(newSchedule, body, text));
      reply.header('location', `${base}/v1/schedules/${encodeURIComponent(record.name)}`);
      return show.schedule(record);
    },
  }),
  route({
    id: 'listSchedules',
    at: 'GET /v1/schedules',
    summary: 'List schedules, by name unless sort is given',
    query: z.strictObject({
      search: z.string().max(200).optional(),
      paused: flag,
      queue: z.string().optional(),
      tag: z.string().optional(),
      ...scheduleArrangement.shape,
      status,
      limit: countUpTo(MOST_LISTED).describe(`With status=true a page has ${MOST_WITH_STATUS} at most`),
      cursor,
    }),
    answers: { 200: schedulePage },
    async handle({ store, catalog, overseer, query, show }): Promise<Wire.SchedulePage> {
      const byRuns = query.outcome !== undefined || query.sort === 'failing' || query.sort === 'last';
      const outcomes = byRuns ? await overseer.outcomes() : undefined;
      await catalog.sync();
      const limit = Math.min(query.limit ?? Infinity, query.status ? MOST_WITH_STATUS : MOST_LISTED);
      const { schedules, total, next } = catalog.page(
        { ...query, limit, after: query.cursor },
        outcomes?.factsOf.bind(outcomes),
      );
      const shown = query.status
        ? await withStatus(store, schedules, show)
        : schedules.map(({ record }) => show.schedule(record));
      const unchecked = outcomes && Math.max(0, catalog.all.length - outcomes.checked);
      return { schedules: shown, total, unchecked, invalid: catalog.invalid.slice(0, 100), next_cursor: next };
    },
  }),
  route({
    id: 'getSchedule',
    at: 'GET /v1/schedules/{name}',
    summary: 'Show a schedule',
    query: z.strictObject({ status }),
    answers: { 200: schedule },
    async handle({ store, name, query, show }) {
      const stored = await getSchedule(store, name);
      if (!query.status) return show.schedule(stored.record);
      return (await withStatus(store, [stored], show, await timeLimitOf(store, stored.record)))[0];
    },
  }),
  route({
    id: 'getScheduleInput',
    at: 'GET /v1/schedules/{name}/input',
    summary: 'A schedule as the body that adds or changes one',
    answers: { 200: newSchedule.body },
    handle: async ({ store, name, show }) => show.scheduleInput((await getSchedule(store, name)).record),
  }),
  route({
    id: 'updateSchedule',
    at: 'PATCH /v1/schedules/{name}',
    summary: 'Change the fields given; null returns one to its default',
    ...changedSchedule,
    answers: { 200: schedule },
    handle({ store, name, body: { name: given = name, ...body }, text, show }) {
      if (given !== name) throw invalid('name cannot be changed; add a schedule under the new one', { field: 'name' });
      return change(store, name, toInput(changedSchedule, body, text), show);
    },
  }),
  route({
    id: 'deleteSchedule',
    at: 'DELETE /v1/schedules/{name}',
    summary: 'Delete a schedule and its history',
    answers: { 204: null },
    handle: ({ store, name }) => deleteSchedule(store, name),
  }),
  route({
    id: 'pauseSchedule',
    at: 'POST /v1/schedules/{name}/pause',
    summary: 'Pause a schedule',
    body: pausing,
    answers: { 200: schedule },
    handle: async ({ store, name, body, show }) =>
      show.schedule((await pauseSchedule(store, name, body)).stored.record),
  }),
  route({
    id: 'resumeSchedule',
    at: 'POST /v1/schedules/{name}/resume',
    summary: 'Resume a schedule from now',
    answers: { 200: schedule },
    handle: ({ store, name, show }) => change(store, name, { paused: false }, show),
  }),
  route({
    id: 'triggerSchedule',
    at: 'POST /v1/schedules/{name}/trigger',
    summary: "Create one of a schedule's tasks now",
    answers: { 201: task },
    async handle({ store, name, reply, base, show }) {
      const record = await triggerSchedule(store, name);
      reply.header('location', `${base}/v1/tasks/${record.id}`);
      return show.task(record);
    },
  }),
  route({
    id: 'backfillSchedule',
    at: 'POST /v1/schedules/{name}/backfill',
    summary: 'Create the tasks of past slots that have none',
    body: z.strictObject({ from: z.string(), to: z.string(), dry_run: z.boolean().optional() }),
    answers: { 200: backfill },
    async handle({ store, name, body }): Promise<Wire.Backfill> {
      const plan = await planBackfill(store, name, body);
      const task_ids = body.dry_run ? [] : await runBackfill(store, plan);
      return { slots: plan.slots.length, missing: plan.missing.length, task_ids };
    },
  }),
  route({
    id: 'getScheduleHistory',
    at: 'GET /v1/schedules/{name}/history',
    summary: "List a schedule's runs",
    query: z.strictObject({ limit: countUpTo(2 * KEPT_RUNS) }),
    answers: { 200: history },
    handle: async ({ store, name, query, show }) => ({
      runs: await historyOf(store, await getSchedule(store, name), query.limit ?? Infinity, (run) => show.run(run)),
    }),
  }),
  route({
    id: 'getScheduleRevisions',
    at: 'GET /v1/schedules/{name}/revisions',
    summary: "List a schedule's last ten definitions, with who made each and what changed",
    answers: { 200: revisions },
    handle: async ({ store, name, show }): Promise<Wire.Revisions> => ({
      revisions: (await scheduleRevisions(store, name)).map((revision) => show.revision(revision)),
    }),
  }),
  route({
    id: 'previewSchedule',
    at: 'GET /v1/preview',
    summary: 'Check an expression and list its next runs',
    query: scheduleInput.pick({ schedule: true, timezone: true }).extend({
      name: z.string().optional().describe('The name decides each H'),
      after: z.string().optional(),
      start: z.string().optional().describe('No run before it, and @every counts from it'),
      except: z.string().optional().describe('Names of calendars, with commas between them'),
      on_except: z.enum(SCHEDULE_FIELDS.rows.onExcept.choices).optional(),
      count: countUpTo(100),
    }),
    answers: { 200: preview },
    async handle(call): Promise<Wire.Preview> {
      const { query } = call;
      const names = query.except?.match(/[^\s,]+/g);
      // Without calendars it answers while the broker is out of reach.
      const calendars = names ? await getCalendars(call.store, names) : [];
      return explainSchedule(query.schedule, query, { calendars, onExcept: query.on_except });
    },
  }),
];
