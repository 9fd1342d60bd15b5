/** What kind of thing went wrong. Programs branch on this, never on the message. */
export type ErrorCode =
  | 'invalid_argument'
  | 'payload_too_large'
  | 'signature_required'
  | 'signature_invalid'
  | 'not_found'
  | 'duplicate'
  | 'conflict'
  | 'queue_full'
  | 'storage_full'
  | 'unauthorized'
  | 'unavailable'
  | 'internal';

export interface ErrorDetails {
  /** The input at fault, such as `schedule` or `queue`. */
  field?: string;
  /** A finer cause than the code, such as `task_not_found`. */
  reason?: string;
  cause?: unknown;
}

/** Every error that ajc raises on purpose. Its message is one line, fit to show to a user. */
export class AjcError extends Error {
  override readonly name = 'AjcError';
  readonly code: ErrorCode;
  readonly field: string | undefined;
  readonly reason: string | undefined;

  constructor(code: ErrorCode, message: string, details: ErrorDetails = {}) {
    super(message, details.cause === undefined ? undefined : { cause: details.cause });
    this.code = code;
    this.field = details.field;
    this.reason = details.reason;
  }
}

export function invalid(message: string, details?: ErrorDetails): AjcError {
  return new AjcError('invalid_argument', message, details);
}

export function hasCode(error: unknown, code: ErrorCode): error is AjcError {
  return error instanceof AjcError && error.code === code;
}

export function hasReason(error: unknown, reason: string): error is AjcError {
  return error instanceof AjcError && error.reason === reason;
}

/** The message of anything thrown, including values that refuse to become a string. */
export function messageOf(error: unknown): string {
  try {
    if (error instanceof Error) return String(error.message || error.name);
    return typeof error === 'object' && error !== null ? JSON.stringify(error) : String(error);
  } catch {
    return 'an unprintable value was thrown';
  }
}
