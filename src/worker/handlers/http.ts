import { createHmac } from 'node:crypto';
import { STATUS_CODES, validateHeaderName, validateHeaderValue } from 'node:http';
import { formatInstant, systemClock } from '../../base/clock.js';
import { DAY, type Duration, formatDuration, parseDuration, SECOND } from '../../base/duration.js';
import { invalid, messageOf } from '../../base/errors.js';
import { printable, quote } from '../../base/text.js';
import { readCredentialFile } from '../../config/credential-files.js';
import { traceHeaders } from '../../lifecycle/tracing.js';
import { type Handler, RetryTask, TerminateTask, type TryContext } from '../../model/handler.js';
import type { TaskRecord } from '../../model/task.js';
import { payloadValue, type Task } from '../../model/task-view.js';
import { chooseProxy } from './http-proxy.js';
import { type Answer, exchange } from './http-request.js';
import { CappedOutput } from './output.js';
import { asTryContext } from './try-context.js';

export interface HttpOptions {
  url: string | URL;
  /** The default is `POST`. */
  method?: string;
  headers?: Record<string, string>;
  /** Signs each request by the Standard Webhooks scheme. `whsec_` starts a base64 key; other text is the key itself. */
  secret?: string;
  /** For the whole exchange. The default is 30 s. */
  timeout?: Duration;
  /** The statuses to retry, such as `[404, '5xx']`. Any other but 2xx then terminates the task. */
  retryOn?: readonly (number | string)[];
  /** A proxy's URL, or `env` to follow `HTTPS_PROXY`, `HTTP_PROXY` and `NO_PROXY`. The default is no proxy. */
  proxy?: string;
  /** The path of the certificates to trust, in place of the usual authorities. It is read for each request. */
  ca?: string;
}

const LONGEST_RETRY_AFTER = DAY;
const METHODS = ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE'];
const USUALLY_RETRIED = ['408', '425', '429', '5xx'];
const UNTRUSTED = /SELF_SIGNED|UNABLE_TO_(GET_ISSUER|VERIFY_LEAF)/;

/** Sends each task's payload. 2xx completes the task; 408, 425, 429, 5xx and network errors retry; the rest terminate. */
export function httpHandler(options: HttpOptions): Handler {
  const url = parseUrl(options.url);
  const method = parseMethod(options.method ?? 'POST');
  const retryOn = options.retryOn && parseStatuses(options.retryOn);
  const proxy = chooseProxy(url, options.proxy);
  let warning = secretWarning(options.secret);
  const headers = parseHeaders(options.headers ?? {});
  const key = options.secret === undefined ? undefined : parseSecret(options.secret);
  const timeout = parseDuration(options.timeout ?? 30 * SECOND, 'timeout');
  if (timeout === 0) throw invalid('timeout must be longer than 0', { field: 'timeout' });
  // The user, the query and often the path of a webhook are secrets.
  const target = `${method} to ${url.origin}${proxy ? ` through ${proxy.origin}` : ''}`;

  async function send(task: Task, { signal, record }: TryContext): Promise<Answer> {
    signal.throwIfAborted();
    const sending = new AbortController();
    const abort = (): void => sending.abort();
    const cancelTimer = systemClock.setTimer(timeout, abort);
    signal.addEventListener('abort', abort);
    try {
      const isBodiless = (method === 'GET' || method === 'HEAD') && task.payload === null;
      const body = isBodiless ? new Uint8Array() : task.payloadBytes;
      const length = isBodiless ? undefined : { 'content-length': String(body.length) };
      return await exchange({
        url,
        method,
        headers: {
          ...defaultHeaders(body),
          ...headers,
          ...length,
          ...taskHeaders(task),
          ...traceHeaders(record),
          ...(key && sign(task, body, key)),
        },
        body,
        signal: sending.signal,
        proxy,
        ca: await readCredentialFile('tlsCa', options.ca, process.env),
        once: task.atMostOnce === true,
      });
    } catch (error) {
      signal.throwIfAborted();
      if (sending.signal.aborted) throw new Error(`${target} timed out after ${formatDuration(timeout)}`);
      // A host with several addresses fails with one error for each, and no message of its own.
      const cause = error instanceof AggregateError ? error.errors[0] : error;
      const advice = UNTRUSTED.test(String(cause?.code))
        ? '; to trust a private authority, give its certificate as ca'
        : '';
      throw new Error(`${target} failed: ${printable(messageOf(cause).trim())}${advice}`);
    } finally {
      cancelTimer();
      signal.removeEventListener('abort', abort);
    }
  }

  return async (task, handlerContext) => {
    const context = asTryContext(handlerContext, 'HTTP');
    if (warning) context.log.warn({}, warning);
    warning = undefined;
    const answer = await send(task, context);
    const { status, body } = answer;
    const type = answer.headers['content-type'] ?? '';
    const charset = /;\s*charset="?([\w:.-]+)/i.exec(type)?.[1];
    const text = body.text(charset) ?? `[${body.bytes().length} bytes that are not text]`;
    context.keepOutput({ text: new CappedOutput().add(Buffer.from(text)).text(), status });
    if (status < 200 || status > 299) {
      throw failureOf(answer, target, retryOn ?? usuallyRetried(context.record, answer));
    }
    if (text === '') return null;
    return body.toResult(context, /[/+]json\s*(;|$)/i.test(type) ? body.json(charset) : undefined, charset);
  };
}

/** An endpoint answers 409 while it is still at work on an earlier request with the same `Idempotency-Key`. */
function usuallyRetried({ tries, try_records = [] }: TaskRecord, { resent }: Answer): string[] {
  return resent || tries > 1 || try_records.length > 1 ? [...USUALLY_RETRIED, '409'] : USUALLY_RETRIED;
}

function defaultHeaders(payloadBytes: Uint8Array): Record<string, string> {
  const type = payloadValue(payloadBytes) instanceof Uint8Array ? 'application/octet-stream' : 'application/json';
  return { 'user-agent': 'ajc', ...(payloadBytes.length > 0 && { 'content-type': type }) };
}

function taskHeaders(task: Task): Record<string, string> {
  return {
    'idempotency-key': task.id,
    'ajc-task-type': inHeader(task.type),
    'ajc-task-try': String(task.tries),
    ...(task.scheduledFor && { 'ajc-task-scheduled-for': formatInstant(task.scheduledFor.getTime()) }),
    ...(task.previousSlot && { 'ajc-task-previous-slot': formatInstant(task.previousSlot.getTime()) }),
    ...(task.timezone && { 'ajc-task-timezone': task.timezone }),
    ...(task.workflow?.step && {
      'ajc-workflow': task.workflow.name,
      'ajc-workflow-run': task.workflow.run,
      'ajc-workflow-step': inHeader(task.workflow.step),
    }),
  };
}

/** A header holds only ASCII, so anything else in a name is percent-encoded. */
function inHeader(name: string): string {
  return Buffer.from(name)
    .toString()
    .replace(/[^!-$&-~]+/g, encodeURIComponent);
}

function sign(task: Task, body: Uint8Array, key: Buffer): Record<string, string> {
  const timestamp = String(Math.floor(systemClock.now() / SECOND));
  const hmac = createHmac('sha256', key).update(`${task.id}.${timestamp}.`).update(body);
  return { 'webhook-id': task.id, 'webhook-timestamp': timestamp, 'webhook-signature': `v1,${hmac.digest('base64')}` };
}

function failureOf({ status, headers }: Answer, target: string, retryOn: string[]): Error {
  const message = `${target} answered ${status} ${STATUS_CODES[status] ?? ''}`.trimEnd();
  if (!retryOn.includes(String(status)) && !retryOn.includes(`${Math.floor(status / 100)}xx`)) {
    const isRedirect = status >= 300 && status <= 399;
    return new TerminateTask(
      isRedirect ? `${message}: redirects are not followed, so configure the final URL` : message,
    );
  }
  const after = parseRetryAfter(headers['retry-after'] ?? '');
  return after === undefined ? new Error(message) : new RetryTask(message, { after });
}

/** At least a second, so that an endpoint which keeps saying 0 is not called in a tight loop. */
function parseRetryAfter(text: string): number | undefined {
  let delay = Number.NaN;
  if (/^\d+$/.test(text)) delay = Number(text) * SECOND;
  else if (text.endsWith(' GMT')) delay = Date.parse(text) - systemClock.now();
  return Number.isNaN(delay) ? undefined : Math.min(Math.max(delay, SECOND), LONGEST_RETRY_AFTER);
}

function parseUrl(text: string | URL): URL {
  const url = URL.canParse(String(text)) ? new URL(text) : undefined;
  if (url?.protocol === 'http:' || url?.protocol === 'https:') return url;
  throw invalid('url is not an http:// or https:// URL: write it like https://example.com/hook', { field: 'url' });
}

function parseMethod(given: string): string {
  const method = String(given).toUpperCase();
  if (METHODS.includes(method)) return method;
  throw invalid(`method ${quote(String(given))} is not one of ${METHODS.join(', ')}`, { field: 'method' });
}

function parseStatuses(given: readonly (number | string)[]): string[] {
  const statuses = [given].flat().map((status) => String(status).toLowerCase());
  const wrong = statuses.find((status) => !/^[345](\d\d|xx)$/.test(status));
  if (wrong === undefined) return statuses;
  throw invalid(`retryOn ${quote(wrong)} is neither a status from 300 to 599 nor a class such as 5xx`, {
    field: 'retryOn',
  });
}

/** @internal */
export function secretWarning(secret = ''): string | undefined {
  if (secret.length < 24 || secret.length % 4 !== 0 || !/^[A-Za-z0-9+/]+={0,2}$/.test(secret)) return undefined;
  return (
    'The secret looks like base64, but its text is used as the key. A Standard Webhooks verifier would decode it, ' +
    'and refuse the signature: for such a receiver, write whsec_ in front of the secret'
  );
}

function parseHeaders(headers: Record<string, string>): Record<string, string> {
  const entries = Object.entries(headers).map(([name, value]) => {
    try {
      validateHeaderName(name);
      validateHeaderValue(name, value);
    } catch {
      const advice = 'its name must be one word and its value one line of Latin-1 text';
      throw invalid(`header ${quote(name.split(':')[0] ?? '')} cannot be sent: ${advice}`, { field: 'headers' });
    }
    return [name.toLowerCase(), value];
  });
  return Object.fromEntries(entries);
}

function parseSecret(secret: string): Buffer {
  const field = 'secret';
  if (typeof secret !== 'string' || secret === '') throw invalid('secret is empty: set it or leave it out', { field });
  if (!secret.startsWith('whsec_')) return Buffer.from(secret);
  const encoded = secret.slice('whsec_'.length);
  if (/^[A-Za-z0-9+/]{2,}={0,2}$/.test(encoded)) return Buffer.from(encoded, 'base64');
  throw invalid('secret starts with "whsec_", so the rest of it must be base64', { field });
}
