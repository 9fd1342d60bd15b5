import { AjcError, type ErrorCode } from '../../base/errors.js';
import type { Broker } from './broker.js';

export interface ApiError {
  err_code?: number;
  description?: string;
}

/** JetStream's error numbers, by what they mean to us. Its messages are unreliable: a full queue says `503`. */
const KINDS: [ErrorCode, string, number[]][] = [
  ['not_found', 'stream_not_found', [10059]],
  ['not_found', 'consumer_not_found', [10014]],
  ['duplicate', 'already_exists', [10058, 10013, 10148]],
  ['unavailable', 'no_leader', [10008, 10009, 10118, 10119, 10158, 10167]],
  ['storage_full', 'no_room', [10002, 10023, 10028, 10047]],
  ['invalid_argument', 'no_peers', [10005, 10074, 10120]],
  ['invalid_argument', 'refused_limits', [10052, 10012, 10069, 10121]],
  ['invalid_argument', 'max_consumers', [10026]],
  ['invalid_argument', 'max_streams', [10027]],
  ['invalid_argument', 'max_bytes_required', [10113]],
  ['invalid_argument', 'max_stream_bytes', [10122]],
  ['payload_too_large', 'over_stream_limit', [10054]],
];

/** Where one number covers several causes, only the text tells them apart. */
const KINDS_BY_TEXT: [ErrorCode, string, number, RegExp][] = [
  ['invalid_argument', 'duplicate_window', 10052, /duplicates window.*server limit/],
  ['storage_full', 'no_room', 10005, /insufficient storage/],
];

const ADVICE: Record<string, string> = {
  max_consumers: "raise the account's max_consumers, which counts for each stream",
  max_streams: "raise the account's max_streams, or delete a stream",
  max_bytes_required: 'the account has max_bytes_required, so give a size with --max-bytes',
  max_stream_bytes: "give a smaller --max-bytes, or raise the account's limit on one stream",
};

export const NO_MESSAGE = 10037;
export const NOT_DELETED = [10037, 10043, 10057];
export const WRONG_SEQUENCE = 10071;
/** On a cluster: another write to the subject is being replicated, and may yet fail. */
export const WRITE_IN_FLIGHT = 10164;
const NOT_STORED = 10077;
const NOT_ENABLED = [10039, 10076];

export function fromApiError({ err_code: number = 0, description = '' }: ApiError, broker: Broker): AjcError {
  if (NOT_ENABLED.includes(number)) return jetStreamDisabled(broker);
  // One number covers a stream at its limits and a failing disk; only the text tells them apart.
  if (number === NOT_STORED && description.startsWith('maximum')) {
    return new AjcError('queue_full', `${description} (${number})`);
  }
  const [code, reason] = KINDS_BY_TEXT.find((kind) => kind[2] === number && kind[3].test(description)) ??
    KINDS.find((kind) => kind[2].includes(number)) ?? [number === NOT_STORED ? 'storage_full' : 'internal'];
  const fix =
    code === 'storage_full'
      ? "free some space or raise the server's or the account's storage limit"
      : ADVICE[reason ?? ''];
  const advice = fix ? `; ${fix}` : '';
  return new AjcError(code, `JetStream at ${broker.address} answered: ${description} (${number})${advice}`, { reason });
}

function jetStreamDisabled(broker: Broker): AjcError {
  const advice = 'enable JetStream: start nats-server with -js, and allow it for this account';
  return new AjcError('unavailable', `JetStream is not enabled on NATS at ${broker.address}; ${advice}`, {
    reason: 'jetstream_disabled',
  });
}

/** Nobody listens on the JetStream API: it is off, or it is elsewhere and out of reach for now. */
export function noJetStream(broker: Broker): AjcError {
  const { jetstream, cluster } = broker.server;
  const { apiPrefix } = broker.settings;
  if (!jetstream && cluster === undefined && apiPrefix === '$JS.API') return jetStreamDisabled(broker);
  const advice = 'enable JetStream, or check the domain or API prefix';
  return new AjcError('unavailable', `JetStream does not answer on ${apiPrefix} at ${broker.address}; ${advice}`, {
    reason: 'no_responders',
  });
}
