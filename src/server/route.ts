import type { FastifyReply, FastifyRequest } from 'fastify';
import type { z } from 'zod';
import type { Overseer } from '../client/overview/overview.js';
import type { Catalog } from '../client/schedules/catalog.js';
import type { QueueRules } from '../client/tasks/submit.js';
import type { PrometheusMeter } from '../monitor/metrics.js';
import type { Store } from '../store/store.js';
import type { Access } from './access.js';
import type { LiveEvents } from './live-events.js';
import type { Presenter } from './presenter.js';
import type { Spelling } from './schemas/requests.js';

/** What there is once the broker has been reached. */
export interface Backend {
  store: Store;
  catalog: Catalog;
  overseer: Overseer;
}

/** What lasts as long as the server. */
export interface Service {
  access: Access;
  liveEvents: LiveEvents;
  meter: Pick<PrometheusMeter, 'scrape' | 'contentType'> | undefined;
  /** What every path begins with: empty, or such as `/jobs`. */
  base: string;
  queueRules: QueueRules;
  document(): object;
}

/** One request, checked. Reading a member of `Backend` throws `unavailable` while the broker is out of reach. */
export interface Call<Query, Body> extends Backend, Service {
  request: FastifyRequest;
  reply: FastifyReply;
  /** The path's `{id}` or `{name}`. */
  name: string;
  query: Query;
  body: Body;
  /** The body as it was sent. */
  text: string;
  show: Presenter;
}

/** One operation. The server and its OpenAPI document are both made from these. */
export interface Route<Query extends z.ZodObject = z.ZodObject, Body extends z.ZodObject = z.ZodObject> {
  id: string;
  /** Such as `GET /v1/tasks/{id}`. */
  at: `${'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE'} /${string}`;
  summary: string;
  /** Needs no token. */
  open?: boolean;
  query?: Query;
  headers?: Record<string, string>;
  body?: Body;
  spelling?: Spelling;
  /** By status: JSON, bodies by media type, or nothing. The lowest is sent unless the handler sets another. */
  answers: Record<number, z.ZodType | Record<string, z.ZodType> | null>;
  handle(call: Call<z.output<Query>, z.output<Body>>): unknown;
}

export function route<Query extends z.ZodObject, Body extends z.ZodObject>(definition: Route<Query, Body>): Route {
  return definition as Route;
}
