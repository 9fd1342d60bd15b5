import { createHmac } from 'node:crypto';
import { STATUS_CODES, validateHeaderName, validateHeaderValue } from 'node:http';
import { formatInstant, systemClock } from '../../base/clock.js';
import { DAY, type Duration, formatDuration, parseDuration, SECOND } from '../../base/duration.js';
import { invalid, messageOf } from '../../base/errors.js';
import { formatSize, printable, quote } from '../../base/text.js';
import { type Handler, RetryTask, TerminateTask } from '../../model/handler.js';
import { payloadValue, type Task } from '../../model/task-view.js';
import { type Answer, post } from './http-post.js';
import { CappedOutput } from './output.js';
import { asTryContext } from './try-context.js';

export interface HttpOptions {
  url: string | URL;
  headers?: Record<string, string>;
  /** Signs each request by the Standard Webhooks scheme. `whsec_` starts a base64 key; other text is the key itself. */
  secret?: string;
  /** For the whole exchange. The default is 30 s. */
  timeout?: Duration;
}

const LONGEST_RETRY_AFTER = DAY;

/** POSTs each task's payload. 2xx completes the task; 408, 429, 5xx and network errors retry; the rest terminate. */
export function httpHandler(options: HttpOptions): Handler {
  return requestHandler('POST', options);
}

/** @internal */
export function requestHandler(method: 'POST' | 'GET', options: HttpOptions): Handler {
  const url = parseUrl(options.url);
  const headers = parseHeaders(options.headers ?? {});
  const key = options.secret === undefined ? undefined : parseSecret(options.secret);
  const timeout = parseDuration(options.timeout ?? 30 * SECOND, 'timeout');
  if (timeout === 0) throw invalid('timeout must be longer than 0', { field: 'timeout' });
  // The user, the query and often the path of a webhook are secrets.
  const target = `${method} to ${url.origin}`;

  async function send(task: Task, signal: AbortSignal): Promise<Answer> {
    signal.throwIfAborted();
    const exchange = new AbortController();
    const abort = (): void => exchange.abort();
    const cancelTimer = systemClock.setTimer(timeout, abort);
    signal.addEventListener('abort', abort);
    try {
      const allHeaders = { ...defaultHeaders(task), ...headers, ...taskHeaders(task), ...(key && sign(task, key)) };
      return await post(url, allHeaders, task.payloadBytes, exchange.signal, method);
    } catch (error) {
      signal.throwIfAborted();
      if (exchange.signal.aborted) throw new Error(`${target} timed out after ${formatDuration(timeout)}`);
      // A host with several addresses fails with one error for each, and no message of its own.
      const cause = error instanceof AggregateError ? error.errors[0] : error;
      throw new Error(`${target} failed: ${printable(messageOf(cause).trim())}`);
    } finally {
      cancelTimer();
      signal.removeEventListener('abort', abort);
    }
  }

  return async (task, handlerContext) => {
    const context = asTryContext(handlerContext, 'HTTP');
    const answer = await send(task, context.signal);
    const note = answer.cut ? `\n[… not read past ${formatSize(answer.body.length)} …]` : '';
    const text = new CappedOutput().add(answer.body).text() + note;
    context.keepOutput({ text, status: answer.status });
    if (answer.status < 200 || answer.status > 299) throw failureOf(answer, target);
    const isJson = !answer.cut && /[/+]json\s*(;|$)/i.test(answer.headers['content-type'] ?? '');
    const value = isJson || text === '' ? payloadValue(answer.body) : text;
    return value instanceof Uint8Array ? text : value;
  };
}

function defaultHeaders({ payloadBytes }: Task): Record<string, string> {
  const type = payloadValue(payloadBytes) instanceof Uint8Array ? 'application/octet-stream' : 'application/json';
  return { 'user-agent': 'ajc', ...(payloadBytes.length > 0 && { 'content-type': type }) };
}

function taskHeaders(task: Task): Record<string, string> {
  return {
    'content-length': String(task.payloadBytes.length),
    'idempotency-key': task.id,
    'ajc-task-type': task.type,
    'ajc-task-try': String(task.tries),
    ...(task.scheduledFor && { 'ajc-task-scheduled-for': formatInstant(task.scheduledFor.getTime()) }),
    ...(task.previousSlot && { 'ajc-task-previous-slot': formatInstant(task.previousSlot.getTime()) }),
    ...(task.timezone && { 'ajc-task-timezone': task.timezone }),
    ...(task.workflow?.step && {
      'ajc-workflow': task.workflow.name,
      'ajc-workflow-run': task.workflow.run,
      'ajc-workflow-step': task.workflow.step,
    }),
  };
}

function sign(task: Task, key: Buffer): Record<string, string> {
  const timestamp = String(Math.floor(systemClock.now() / SECOND));
  const hmac = createHmac('sha256', key).update(`${task.id}.${timestamp}.`).update(task.payloadBytes);
  return { 'webhook-id': task.id, 'webhook-timestamp': timestamp, 'webhook-signature': `v1,${hmac.digest('base64')}` };
}

function failureOf({ status, headers }: Answer, target: string): Error {
  const message = `${target} answered ${status} ${STATUS_CODES[status] ?? ''}`.trimEnd();
  if (status >= 300 && status <= 399) {
    return new TerminateTask(`${message}: redirects are not followed, so configure the final URL`);
  }
  if (status !== 408 && status !== 429 && (status < 500 || status > 599)) return new TerminateTask(message);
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
