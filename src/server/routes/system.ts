import { z } from 'zod';
import { parseDuration, toNanoseconds } from '../../base/duration.js';
import { messageOf } from '../../base/errors.js';
import { VERSION } from '../../base/version.js';
import { listProcesses } from '../../client/info.js';
import { countTasks } from '../../client/tasks/list.js';
import { namedPolicies } from '../../model/backoff.js';
import { type Backend, route } from '../route.js';
import * as answers from '../schemas/answers.js';
import type * as Wire from '../wire.js';

/** It needs no token, so it names no address. */
async function checkStream(
  backend: Backend,
  which: 'tasks' | 'configuration',
): Promise<{ ok: boolean; error?: string }> {
  try {
    const stream = backend.store.layout[which].name;
    return (await backend.store.streams.status(stream)) ? { ok: true } : { ok: false, error: `${stream} is missing` };
  } catch (error) {
    return { ok: false, error: messageOf(error).replace(/ at \S+/, '') };
  }
}

export const systemRoutes = [
  route({
    id: 'getHealth',
    at: 'GET /healthz',
    summary: 'Whether the process is alive, whatever the state of NATS',
    open: true,
    answers: { 200: answers.health },
    handle: ({ show }) => ({ status: 'ok', time: show.now() }),
  }),
  route({
    id: 'getReadiness',
    at: 'GET /readyz',
    summary: 'Whether the storage can be reached',
    open: true,
    answers: { 200: answers.readiness, 503: answers.readiness },
    async handle(call) {
      const [tasks, config] = await Promise.all([checkStream(call, 'tasks'), checkStream(call, 'configuration')]);
      const ready = tasks.ok && config.ok;
      call.reply.code(ready ? 200 : 503);
      return { ready, checks: { tasks, config } };
    },
  }),
  route({
    id: 'getMetrics',
    at: 'GET /metrics',
    summary: "This process's metrics, for Prometheus",
    answers: { 200: { 'text/plain': z.string() } },
    handle({ meter, reply }) {
      reply.type(meter?.contentType ?? 'text/plain');
      return meter?.scrape() ?? '';
    },
  }),
  route({
    id: 'getInfo',
    at: 'GET /v1/info',
    summary: 'The version, and how much is stored',
    answers: { 200: answers.info },
    async handle({ store, access, request, reply }): Promise<Wire.Info> {
      const { auth, read_only } = access.session(request, reply);
      const [queues, task_count] = await Promise.all([store.queues.names(), countTasks(store)]);
      const { namespace } = store.layout;
      return {
        version: VERSION,
        ...(namespace && { namespace }),
        auth,
        read_only,
        queue_count: queues.length,
        task_count,
      };
    },
  }),
  route({
    id: 'getOverview',
    at: 'GET /v1/overview',
    summary: 'How the whole system stands, and what needs attention',
    query: z.strictObject({ window: z.enum(['1h', '6h', '24h']).default('1h') }),
    answers: { 200: answers.overview },
    handle: async ({ overseer, query, show }) => show.overview(await overseer.read(parseDuration(query.window))),
  }),
  route({
    id: 'listWorkers',
    at: 'GET /v1/workers',
    summary: 'List live workers and schedulers',
    answers: { 200: answers.workerList },
    handle: async ({ store, show }) => show.processes(await listProcesses(store)),
  }),
  route({
    id: 'listRetryPolicies',
    at: 'GET /v1/retry-policies',
    summary: 'List the retry policies that have a name',
    answers: { 200: answers.retryPolicies },
    handle: () => ({
      policies: namedPolicies().map((policy) => ({ ...policy, intervals: policy.intervals.map(toNanoseconds) })),
    }),
  }),
  route({
    id: 'followEvents',
    at: 'GET /v1/events',
    summary: 'Follow changes. Each event is named for a member of the schema, and has its data',
    answers: { 200: { 'text/event-stream': answers.events } },
    handle: ({ liveEvents, access, request, reply, show }) => liveEvents.add(reply, show, access.expiry(request)),
  }),
  route({
    id: 'getOpenApi',
    at: 'GET /v1/openapi.json',
    summary: 'This document',
    open: true,
    answers: { 200: z.looseObject({}) },
    handle: ({ document }) => document(),
  }),
  route({
    id: 'getSession',
    at: 'GET /v1/session',
    summary: 'What the caller may do',
    open: true,
    answers: { 200: answers.session },
    handle: ({ access, request, reply }) => access.session(request, reply),
  }),
  route({
    id: 'signIn',
    at: 'POST /v1/session',
    summary: 'Exchange a token for a cookie',
    open: true,
    body: z.strictObject({ token: z.string() }),
    answers: { 200: answers.session },
    handle: ({ access, request, reply, body }) => access.signIn(request, reply, body.token),
  }),
  route({
    id: 'signOut',
    at: 'DELETE /v1/session',
    summary: 'Remove the cookie',
    open: true,
    answers: { 204: null },
    handle: ({ access, request, reply }) => access.signOut(request, reply),
  }),
];
