import { hostname } from 'node:os';
import { amount, instant, integer, optional, Shape, text } from '../base/shape.js';

const KEPT_TRIES = 10;
const KEPT_STACKS = 3;

/** Where and when one try ran. Its worker writes it with the claim, so it names the host even if that dies. */
export interface TryRecord {
  try: number;
  host: string;
  /** The worker's id. */
  worker: string;
  started: string;
  /** Nanoseconds. Absent while it runs, and when its worker stored no outcome. */
  duration?: number;
  /** Of the error that its handler threw, and of that error's causes. */
  stack?: string;
  /** It printed or logged something. */
  logged?: boolean;
}

export const tryRecordShape = new Shape<TryRecord>({
  try: integer,
  host: text,
  worker: text,
  started: instant,
  duration: optional(amount),
  stack: optional(text),
});

let host: string | undefined;

export function withTryStarted(tries: TryRecord[] = [], number: number, worker: string, started: string): TryRecord[] {
  host ??= hostname();
  const kept = tries.slice(1 - KEPT_TRIES);
  const lean = kept.map((each, index) => (index <= kept.length - KEPT_STACKS ? { ...each, stack: undefined } : each));
  return [...lean, { try: number, host, worker, started }];
}

export function withTryEnded(
  tries: TryRecord[] = [],
  end: Pick<TryRecord, 'duration' | 'stack' | 'logged'>,
): TryRecord[] {
  return tries.map((each, index) => (index === tries.length - 1 ? { ...each, ...end } : each));
}

/** False when a task is known to have no logs, which saves the request that would remove them. */
export function mayHaveLogs(tries: TryRecord[] = []): boolean {
  return tries.length >= KEPT_TRIES || tries.some(({ logged, duration }) => logged || duration === undefined);
}
