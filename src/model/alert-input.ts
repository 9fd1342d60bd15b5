/** A destination of alerts, as the library and ajc.yaml take it. */
import { z } from 'zod';
import { type Duration, SECOND } from '../base/duration.js';
import { invalid } from '../base/errors.js';
import { ALERT_KINDS, DESTINATION_TYPES, type DestinationType } from './alert.js';
import { duration } from './fields/schemas.js';

export const MOST_DESTINATIONS = 20;
const MOST_MATCHES = 200;

type OneOrMore<T> = T | readonly T[];

/** Which alerts a destination gets. Where several are given, all must match. */
export interface AlertMatch {
  /** Default: every kind but `succeeded`. */
  on?: OneOrMore<(typeof ALERT_KINDS)[number]>;
  schedule?: OneOrMore<string>;
  tag?: OneOrMore<string>;
  queue?: OneOrMore<string>;
}

/** How a request reaches its URL. */
interface HttpRoute {
  /** A proxy's URL, or `env` to follow `HTTPS_PROXY`, `HTTP_PROXY` and `NO_PROXY`. */
  proxy?: string;
  /** The path of the certificates to trust, in place of the usual authorities. */
  ca?: string;
}

export type AlertDestination =
  /** POSTs JSON. With a `secret` it is signed by the Standard Webhooks scheme. */
  | (AlertMatch & HttpRoute & { url: string; secret?: string; headers?: Record<string, string> })
  /** An incoming webhook of Slack, or of a chat that takes the same JSON. */
  | (AlertMatch & HttpRoute & { slack: string })
  /** `smtp` is such as `smtp://user:password@mail.example.com:587`. */
  | (AlertMatch & { email: OneOrMore<string>; smtp: string; from?: string })
  /** Gets the JSON on its standard input. */
  | (AlertMatch & { command: string | readonly string[]; shell?: string; cwd?: string; env?: Record<string, string> })
  /** Gets no alerts, but a GET request every minute while all is well. */
  | (HttpRoute & { heartbeat: string; every?: Duration });

const word = z.string().min(1);
const texts = z.record(z.string(), z.string()).optional();
const oneOrMore = <Item extends z.ZodType>(item: Item) =>
  z.union([item, z.array(item).min(1).max(MOST_MATCHES)], 'must be a name, or a list of names');

export const commandLine = z.union([word, z.array(z.string()).min(1)], 'must be a shell line, or a list of words');

export const httpRoute = { proxy: word.optional(), ca: word.optional() };

const match = {
  on: z.preprocess((given) => [given].flat(), z.array(z.enum(ALERT_KINDS)).min(1)).optional(),
  schedule: oneOrMore(word).optional(),
  tag: oneOrMore(word).optional(),
  queue: oneOrMore(word).optional(),
};

/** By the field that says which type a destination is. */
export const destinationInputs = {
  url: z.strictObject({ url: word, secret: z.string().optional(), headers: texts, ...httpRoute, ...match }),
  slack: z.strictObject({ slack: word, ...httpRoute, ...match }),
  email: z.strictObject({ email: oneOrMore(word), smtp: word, from: word.optional(), ...match }),
  command: z.strictObject({ command: commandLine, shell: word.optional(), cwd: word.optional(), env: texts, ...match }),
  heartbeat: z.strictObject({ heartbeat: word, every: duration('every', { min: SECOND }).optional(), ...httpRoute }),
} satisfies Record<DestinationType, z.ZodObject>;

/** For one that has no type, so that a misspelt field is named before that is. */
export const anyDestination = z
  .strictObject(Object.assign({}, ...Object.values(destinationInputs).map(({ shape }) => shape)))
  .partial();

export function destinationType(has: (field: string) => boolean): DestinationType | undefined {
  const [type, other] = DESTINATION_TYPES.filter(has);
  if (other) throw invalid(`give ${type} or ${other}, not both: add a destination for each`, { field: other });
  return type;
}

export function noDestinationType(): Error {
  return invalid(`it needs one of ${DESTINATION_TYPES.join(', ')}`);
}
