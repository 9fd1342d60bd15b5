/** Checks a destination, and gives the way to send to it. */
import { systemClock } from '../base/clock.js';
import { MINUTE, SECOND, toNanoseconds } from '../base/duration.js';
import { AjcError, invalid, messageOf } from '../base/errors.js';
import { silentLogger } from '../base/logger.js';
import { keepOutOfOutput } from '../base/mask.js';
import { isObject } from '../base/shape.js';
import { quote } from '../base/text.js';
import { ALERT_KINDS, type AlertFilter, type DestinationType } from '../model/alert.js';
import {
  type AlertDestination,
  anyDestination,
  destinationInputs,
  destinationType,
  MOST_DESTINATIONS,
  noDestinationType,
} from '../model/alert-input.js';
import type { Handler } from '../model/handler.js';
import { parseInput } from '../model/input.js';
import { checkKeyName } from '../model/names.js';
import type { TaskRecord } from '../model/task.js';
import { toTask } from '../model/task-view.js';
import { detachedTry } from '../worker/detached-try.js';
import { commandHandler } from '../worker/handlers/command.js';
import { httpHandler, secretWarning } from '../worker/handlers/http.js';
import { emailSender } from './email.js';
import { inertInChat, type Message } from './message.js';

const REQUEST_TIMEOUT = 10 * SECOND;
const COMMAND_TIMEOUT = 30 * SECOND;
/** The answers that find fault with the message, where any other may be mended by time or by a change of the file. */
const REFUSALS = [400, 413, 422];

export interface Destination extends AlertFilter {
  name: string;
  type: DestinationType;
  /** Of a heartbeat: milliseconds between pings. */
  every?: number;
  /** About a setting that is valid, but probably not what was meant. */
  warning?: string;
  /** Rejects with the reason `message_refused` when sending the same again would be of no use. */
  send(message: Message): Promise<void>;
}

export function readDestinations(given: Record<string, AlertDestination>): Destination[] {
  const entries = isObject(given) ? Object.entries(given) : [];
  if (entries.length === 0 || entries.length > MOST_DESTINATIONS) {
    const example = '{ ops: { slack: url } }';
    throw invalid(`give 1 to ${MOST_DESTINATIONS} destinations by name, as in ${example}`, { field: 'destinations' });
  }
  return entries.map(([name, fields]) => {
    try {
      return readDestination(name, fields);
    } catch (error) {
      if (!(error instanceof AjcError)) throw error;
      throw new AjcError(error.code, `destination ${quote(name)}: ${error.message}`, error);
    }
  });
}

export function readDestination(name: string, given: AlertDestination): Destination {
  checkKeyName(name, 'destination name');
  const type = isObject(given) ? destinationType((field) => Reflect.get(given, field) !== undefined) : undefined;
  if (!type) {
    parseInput(anyDestination, given);
    throw noDestinationType();
  }
  const fields = parseInput(destinationInputs[type], given);
  for (const field of ['url', 'secret', 'slack', 'smtp', 'heartbeat']) keepOutOfOutput(Reflect.get(fields, field));
  if ('heartbeat' in fields) {
    const ping = httpHandler({
      ...fields,
      method: 'GET',
      url: checkUrl(fields.heartbeat, type),
      timeout: REQUEST_TIMEOUT,
    });
    return { name, type, on: [], every: fields.every ?? MINUTE, send: (message) => run(ping, message, undefined) };
  }
  const { on = ALERT_KINDS.filter((kind) => kind !== 'succeeded') } = fields;
  const [schedule, tag, queue] = [fields.schedule, fields.tag, fields.queue].map((each) =>
    each ? [each].flat() : undefined,
  );
  const common = { name, type, on, schedule, tag, queue };
  if ('email' in fields) return { ...common, send: emailSender(fields) };
  if ('slack' in fields) {
    const post = httpHandler({ ...fields, url: checkUrl(fields.slack, type), timeout: REQUEST_TIMEOUT });
    const plain = { mrkdwn: false, unfurl_links: false, unfurl_media: false };
    return { ...common, send: (message) => run(post, message, { text: inertInChat(message.text), ...plain }) };
  }
  if ('url' in fields) {
    const post = httpHandler({ ...fields, timeout: REQUEST_TIMEOUT });
    // Many chat webhooks show the field `text`.
    return {
      ...common,
      warning: secretWarning(fields.secret),
      send: (message) => run(post, message, { ...asJson(message), text: inertInChat(message.text) }),
    };
  }
  commandHandler(fields);
  const send = (message: Message): Promise<void> => {
    const { kind, schedule = '', summary, text } = message;
    const own = {
      AJC_ALERT_KIND: kind,
      AJC_ALERT_SCHEDULE: schedule,
      AJC_ALERT_SUMMARY: summary,
      AJC_ALERT_TEXT: text,
    };
    return run(commandHandler({ ...fields, env: { ...fields.env, ...own } }), message, asJson(message));
  };
  return { ...common, send };
}

/** A receiver can count on `schedule` being there. */
function asJson({ to, again, ...message }: Message): object {
  return { ...message, schedule: message.schedule ?? null };
}

function checkUrl(url: string, field: string): string {
  if (/^https?:\/\//i.test(url) && URL.canParse(url)) return url;
  throw invalid(`${field} is not an http:// or https:// URL`, { field });
}

/** Sends through one of the built-in handlers, as a task that is stored nowhere and has the message's id. */
async function run(handler: Handler, { id, time, namespace }: Message, body: object | undefined): Promise<void> {
  const payload = body ? Buffer.from(JSON.stringify(body)).toString('base64') : null;
  const record: TaskRecord = {
    id,
    type: 'ajc:alert',
    queue: '',
    payload,
    max_tries: 1,
    state: 'active',
    created: time,
    tries: 1,
  };
  const attempt = detachedTry({ ...record, timeout: toNanoseconds(COMMAND_TIMEOUT) }, COMMAND_TIMEOUT, {
    clock: systemClock,
    log: silentLogger,
    layout: { namespace },
  });
  const ending = await attempt.run(async () => handler(toTask(record), attempt));
  if (!('error' in ending)) return;
  const reason = REFUSALS.includes(attempt.notes.output?.status ?? 0) ? 'message_refused' : 'not_delivered';
  throw new AjcError('unavailable', messageOf(ending.error), { reason });
}
