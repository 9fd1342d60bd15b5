import type { FastifyRequest } from 'fastify';
import { z } from 'zod';
import { invalid } from '../base/errors.js';
import { isObject, parseJson } from '../base/shape.js';
import { parseInput } from '../model/input.js';
import { goBody, goQuery, withGoReason } from './go-requests.js';
import type { Route } from './route.js';
import { flag, withoutNulls } from './schemas/requests.js';

const NOTHING = z.strictObject({});
const mask = flag.describe('Mask secrets in payloads, results, output, errors and notes');

/** Every parameter that a route takes. */
export function queryOf({ at, query = NOTHING }: Route): z.ZodObject {
  return at.startsWith('GET /v1/') ? query.extend({ mask }) : query;
}

function check(route: Route, schema: z.ZodObject, given: Record<string, unknown>): Record<string, unknown> {
  try {
    return parseInput(schema, given);
  } catch (error) {
    throw withGoReason(route, error, given);
  }
}

/** `parameters` is what `queryOf` gave for the route. */
export function readQuery(route: Route, parameters: z.ZodObject, given: unknown): Record<string, unknown> {
  return check(route, parameters, goQuery(route, parameters, given as Record<string, unknown>));
}

/** Checks a body, which is read as JSON whatever its media type. Only in a `PATCH` does null differ from absence. */
export function readBody(route: Route, text: string): Record<string, unknown> {
  const { at, body = NOTHING } = route;
  const given = text.trim() === '' ? {} : parseJson(text);
  if (!isObject(given)) {
    const fault = given === undefined ? 'is not valid JSON' : 'must be a JSON object';
    throw invalid(`the body ${fault}`, { reason: 'invalid_json' });
  }
  return check(route, body, at.startsWith('PATCH') ? given : goBody(route, withoutNulls(body, given)));
}

export function idempotencyKey({ headers: { 'idempotency-key': header } }: FastifyRequest): string | undefined {
  if (!header) return undefined;
  if (typeof header === 'string' && /^.{1,255}$/.test(header)) return header;
  throw invalid('Idempotency-Key must have 1 to 255 characters', { field: 'Idempotency-Key' });
}
