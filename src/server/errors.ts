import { AjcError, type ErrorCode } from '../base/errors.js';
import { formatSize } from '../base/text.js';
import type { Spelling } from './schemas/requests.js';
import type { Failure } from './wire.js';

type Code = Failure['error']['code'];

const STATUSES: Record<Code, number> = {
  invalid_argument: 400,
  signature_required: 400,
  signature_invalid: 400,
  unauthenticated: 401,
  forbidden: 403,
  not_found: 404,
  conflict: 409,
  duplicate: 409,
  payload_too_large: 413,
  rate_limited: 429,
  internal: 500,
  unavailable: 503,
};

/** An error as the API tells it. */
export class Refusal extends Error {
  constructor(
    readonly code: Code,
    message: string,
    readonly details: Failure['error']['details'] = {},
  ) {
    super(message);
  }

  get status(): number {
    return STATUSES[this.code];
  }

  get body(): Failure {
    return { error: { code: this.code, message: this.message, details: this.details } };
  }
}

/** The Go tool has no codes for these, so each takes the nearest and becomes the reason. */
const NEAREST: Partial<Record<ErrorCode, Code>> = {
  queue_full: 'rate_limited',
  storage_full: 'unavailable',
  unauthorized: 'unavailable',
};

/** Names the field at fault as the route spells it. */
export function refusalFor(error: AjcError, spelling: Spelling = {}): Refusal {
  const { code, reason, field = '' } = error;
  const name = Object.hasOwn(spelling, field) && reason !== 'unknown_field' ? spelling[field] : undefined;
  const message =
    name && error.message.startsWith(`${field} `) ? name + error.message.slice(field.length) : error.message;
  const nearest = NEAREST[code];
  return new Refusal(nearest ?? (code as Code), message, {
    field: name ?? error.field,
    reason: nearest ? code : reason,
  });
}

/** Undefined for a fault of our own, whose message is for the log alone. */
export function explain(error: unknown, maxBody: number): Refusal | undefined {
  if (error instanceof Refusal) return error;
  if (error instanceof AjcError) return refusalFor(error);
  const { statusCode = 500, message } = error as Error & { statusCode?: number };
  if (statusCode === 413)
    return new Refusal('payload_too_large', `the body is over the limit of ${formatSize(maxBody)}`);
  return statusCode < 500 ? new Refusal('invalid_argument', message) : undefined;
}
