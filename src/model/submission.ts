import { DAY } from '../base/duration.js';
import { flag, Shape, text } from '../base/shape.js';
import { isName } from './names.js';

/** How long an idempotency key holds, at the least. */
export const SUBMISSION_LIFETIME = DAY;

/** A request that had an idempotency key. It is written before its task, and outlives it. */
export interface Submission {
  task: string;
  /** A hash of what was asked for. */
  request: string;
  /** Whether the task is known to have been stored. */
  accepted: boolean;
}

export const submissionShape = new Shape<Submission>({ task: isName, request: text, accepted: flag });
