import { STATUS_CODES } from 'node:http';
import { z } from 'zod';
import { VERSION } from '../base/version.js';
import { COOKIE } from './access.js';
import { queryOf } from './input.js';
import type { Route } from './route.js';
import * as alerts from './schemas/alerts.js';
import * as answers from './schemas/answers.js';
import * as calendars from './schemas/calendars.js';
import * as logs from './schemas/logs.js';
import * as records from './schemas/records.js';

type Json = Record<string, unknown>;

/** The objects that answers are made of, each under its exported name. */
const NAMES = new Map<z.ZodType, string>(
  Object.entries<z.ZodType>({ ...records, ...answers, ...calendars, ...logs, ...alerts })
    .filter(([, schema]) => schema instanceof z.ZodObject)
    .map(([name, schema]) => [schema, name.replace(/^./, (letter) => letter.toUpperCase())]),
);
const pointer = (name: string): string => `#/components/schemas/${name}`;

/** The OpenAPI 3.1 document of some routes. */
export function describeApi(routes: Route[], base: string): Json {
  const paths: Record<string, Json> = {};
  for (const route of routes) {
    const [method = '', path = ''] = route.at.split(' ');
    paths[path] = { ...paths[path], [method.toLowerCase()]: operation(route) };
  }
  const registry = z.registry<{ id: string }>();
  for (const [schema, id] of NAMES) registry.add(schema, { id });
  const named = Object.entries(z.toJSONSchema(registry, { io: 'input', uri: pointer }).schemas);
  return {
    openapi: '3.1.0',
    info: { title: 'ajc', version: VERSION, description: 'Schedules, workflows, tasks and queues on NATS JetStream.' },
    servers: [{ url: base || '/' }],
    security: [{ token: [] }, { cookie: [] }, {}],
    paths,
    components: {
      schemas: Object.fromEntries(named.map(([name, { $schema, $id, id, ...schema }]) => [name, schema])),
      securitySchemes: {
        token: { type: 'http', scheme: 'bearer' },
        cookie: {
          type: 'apiKey',
          in: 'cookie',
          name: COOKIE,
          description: 'With a port in Host, the name ends in _PORT',
        },
      },
    },
  };
}

function operation(route: Route): Json {
  const text = { type: 'string' };
  const inPath = Array.from(route.at.matchAll(/\{(\w+)}/g), ([, name]) => name);
  const parameters = [
    ...inPath.map((name) => ({ name, in: 'path', required: true, schema: text })),
    ...Object.entries<z.ZodType>(queryOf(route).shape).map(([name, schema]) => ({
      name,
      in: 'query',
      required: !schema.safeParse(undefined).success,
      schema: jsonSchema(schema, 'output'),
    })),
    ...Object.entries(route.headers ?? {}).map(([name, description]) => ({
      name,
      in: 'header',
      description,
      schema: text,
    })),
  ];
  const responses = Object.entries(route.answers).map(([status, body]) => [
    status,
    { description: STATUS_CODES[status], ...(body && contentOf(body)) },
  ]);
  return {
    operationId: route.id,
    summary: route.summary,
    security: route.open ? [] : undefined,
    parameters,
    requestBody: route.body && { required: !route.body.safeParse({}).success, ...contentOf(route.body) },
    responses: {
      ...Object.fromEntries(responses),
      default: { description: 'An error', ...contentOf(answers.failure) },
    },
  };
}

/**
 * A generated client takes an answer for any one of its media types, and can then use none. So only the first is its
 * `content`, and those that a parameter selects stand beside that.
 */
function contentOf(body: z.ZodType | Record<string, z.ZodType>): Json {
  const bodies = Object.entries(body instanceof z.ZodType ? { 'application/json': body } : body);
  const types = bodies.map(([type, schema]) => [type, { schema: jsonSchema(schema, 'input') }] as const);
  const others = types.splice(1);
  return {
    content: Object.fromEntries(types),
    ...(others.length > 0 && { 'x-other-content': Object.fromEntries(others) }),
  };
}

function jsonSchema(schema: z.ZodType, io: 'input' | 'output'): Json {
  const name = NAMES.get(schema);
  if (name) return { $ref: pointer(name) };
  const { $schema, ...rest } = z.toJSONSchema(schema, { io, unrepresentable: 'any' });
  return rest;
}
