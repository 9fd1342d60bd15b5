import { once } from 'node:events';
import { request as plain } from 'node:http';
import { request as secure } from 'node:https';
import { text as readAll } from 'node:stream/consumers';
import { Ajv2020 } from 'ajv/dist/2020.js';
import { expect } from 'vitest';
import type { ConnectOptions } from '../../src/client/open.js';
import { ROUTES } from '../../src/server/api.js';
import { type ServerSettings, startServer } from '../../src/server/listen.js';
import { describeApi } from '../../src/server/openapi.js';
import { startSystem } from '../support/client.js';
import { atEnd } from '../support/overlap.js';
import { openTestStore } from '../support/store.js';
import { until } from '../support/wait.js';

export const TOKEN = 'a-token-that-may-write';
export const READ_ONLY = 'a-token-that-only-reads';

/** The document, but refusing any field that it does not describe. */
const DOCUMENT = JSON.parse(JSON.stringify(describeApi(ROUTES, '')), (_key, value) =>
  value?.type === 'object' && value.properties ? { additionalProperties: false, ...value } : value,
);
const ajv = new Ajv2020({ strict: false, formats: { 'date-time': /^\d{4}-\d\d-\d\dT[\d:.]+(Z|[+-][\d:]+)$/ } });
ajv.addSchema(DOCUMENT, 'api');

function expectFits(value: unknown, ...place: (string | number)[]) {
  const pointer = place.map((part) => encodeURIComponent(String(part).replaceAll('/', '~1'))).join('/');
  const validate = ajv.getSchema(`api#/${pointer}`)!;
  expect(validate, `the document has ${place.join(' ')}`).toBeDefined();
  expect(validate(value) ? [] : validate.errors, JSON.stringify(value)?.slice(0, 2000)).toEqual([]);
}

function expectDocumented(method: string, path: string, status: number, type: string, values: unknown[]) {
  const template = Object.keys(DOCUMENT.paths).find(
    (each) => DOCUMENT.paths[each][method] && new RegExp(`^${each.replace(/\{\w+}/, '[^/]+')}(\\?|$)`).test(path),
  );
  const responses = template && DOCUMENT.paths[template][method].responses;
  if (status >= 400 && !responses?.[status]) return expectFits(values[0], 'components', 'schemas', 'Failure');
  expect(Object.keys(responses)).toContain(String(status));
  for (const value of values) {
    const content = responses[status].content?.[type] ? 'content' : 'x-other-content';
    expectFits(value, 'paths', template!, method, 'responses', status, content, type, 'schema');
  }
}

/** Makes requests such as `call('POST /v1/tasks', body)`, and checks each answer against the OpenAPI document. */
export function caller(url: string, tls: object = {}) {
  return async (at: string, body?: unknown, headers: Record<string, string> = {}) => {
    const [method, path] = at.split(' ') as [string, string];
    const request = (url.startsWith('https') ? secure : plain)(url + path, { method, headers, ...tls });
    request.end(typeof body === 'string' ? body : JSON.stringify(body));
    const [response] = await once(request, 'response');
    const text = await readAll(response);
    const type = response.headers['content-type']?.split(';')[0];
    const lines = text.split('\n').filter(Boolean);
    const values = type?.endsWith('json') ? lines.map((line) => JSON.parse(line)) : text ? [text] : [];
    expectDocumented(method.toLowerCase(), path, response.statusCode, type, values);
    const error = response.statusCode >= 400 ? values[0]?.error : undefined;
    const fault = error && [response.statusCode, error.code, error.details.field, error.details.reason];
    return {
      status: response.statusCode,
      headers: response.headers,
      body: values[0],
      values,
      /** An error's status, code, field and reason, as far as it has them. */
      fault: fault?.filter(Boolean).join(' '),
    };
  };
}

/** An API server on a broker. It ends with the test. */
export async function serve(natsUrl: string, settings: Partial<ServerSettings> = {}, options?: ConnectOptions) {
  const store = await openTestStore(natsUrl, options);
  const http = await startServer({ address: { host: '127.0.0.1', port: 0 }, ...settings });
  http.attach(store);
  atEnd(() => http.close());
  return { url: http.url, store, call: caller(http.url) };
}

export async function startApi(settings?: Partial<ServerSettings>, options?: ConnectOptions) {
  const system = await startSystem();
  return { ...system, ...(await serve(system.server.url, settings, options)) };
}

/** Opens the event stream, and returns a function that waits for the next event of a name that passes a test. */
export async function listen(url: string, query = '') {
  const request = plain(`${url}/v1/events${query}`).end();
  const [response] = await once(request, 'response');
  atEnd(() => void request.destroy());
  let text = '';
  let position = 0;
  response.on('error', () => {}).on('data', (chunk: Buffer) => (text += chunk));
  return (name: string, test: (data: any) => boolean = () => true) =>
    until(() => {
      const events = Array.from(text.matchAll(/^event: (\w+)\ndata: (.*)\n\n/gm), (match) => match.slice(1));
      while (position < events.length) {
        const [kind, json] = events[position++]!;
        const data = JSON.parse(json!);
        expectFits(data, 'components', 'schemas', 'Events', 'properties', kind!);
        if (kind === name && test(data)) return data;
      }
    }, `the event ${name}`);
}

export const decoded = (base64: string) => Buffer.from(base64, 'base64').toString();
