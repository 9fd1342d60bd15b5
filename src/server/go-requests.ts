/** What the Go tool's routes take and answer beyond our own rules. Routes that it lacks stay strict. */
import type { z } from 'zod';
import { AjcError } from '../base/errors.js';
import type { Route } from './route.js';

type Values = Record<string, unknown>;

const GO_ROUTES = [
  /^GET \/(healthz|readyz|v1\/(info|retry-policies|openapi\.json))$/,
  /^(GET|POST|DELETE) \/v1\/(tasks|queues|schedules)(\/\{\w+})?$/,
  /^POST \/v1\/(tasks\/retry|tasks\/\{id}\/retry|queues\/\{name}\/purge)$/,
];
const MOST_TASKS = 1000;

const isGoRoute = ({ at }: Route): boolean => GO_ROUTES.some((pattern) => pattern.test(at));

/** An unknown parameter is ignored, an empty filter is none, and a limit that is too high is the highest. */
export function goQuery(route: Route, { shape }: z.ZodObject, given: Values): Values {
  if (!isGoRoute(route)) return { ...given };
  const query = Object.fromEntries(
    Object.entries(given).filter(([name, value]) => Object.hasOwn(shape, name) && value !== ''),
  );
  return route.at === 'GET /v1/tasks' && Number(query.limit) > MOST_TASKS ? { ...query, limit: MOST_TASKS } : query;
}

/** Go's clients send an empty or a zero value for a field that is not set, and -1 for no limit. */
export function goBody(route: Route, given: Values): Values {
  if (!isGoRoute(route)) return given;
  const body = { ...given };
  for (const name of ['queue', 'signature']) if (body[name] === '') delete body[name];
  if (body.max_runtime === '0s') delete body.max_runtime;
  for (const name of ['max_entries', 'max_tries', 'max_concurrent']) if (body[name] === -1) body[name] = 0;
  return body;
}

/** Gives a refusal of a request's form the reason that the Go tool has for it. */
export function withGoReason({ at }: Route, error: unknown, given: Values): unknown {
  if (!(error instanceof AjcError) || error.field === undefined) return error;
  const { field } = error;
  const value = given[field];
  const isMissing = (value ?? '') === '' || (Array.isArray(value) && value.length === 0);
  let reason = error.reason;
  if (field === 'limit' && at.startsWith('GET')) reason ??= 'limit_invalid';
  else if (field === 'ids' && isMissing) reason ??= 'ids_required';
  else if (field === 'ids' && Array.isArray(value) && value.length > 100) reason ??= 'ids_too_many';
  else if (field === 'type' && isMissing) reason ??= 'task_type_invalid';
  else if (field === 'name' && isMissing && at === 'POST /v1/queues') reason = 'queue_name_required';
  return new AjcError(error.code, error.message, { field, reason });
}
