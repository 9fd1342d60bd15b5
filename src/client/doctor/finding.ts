export { some } from '../../base/text.js';

export type CheckName =
  | 'connection'
  | 'version'
  | 'jetstream'
  | 'replicas'
  | 'writes'
  | 'domains'
  | 'retention'
  | 'clock'
  | 'zones'
  | 'leader'
  | 'schedules'
  | 'workers'
  | 'tasks'
  | 'outbox'
  | 'daemons';

/** One thing that a check saw. */
export interface Finding {
  check: CheckName;
  /** A fault means that work is not being done, or that a promise does not hold. A warning is a risk. */
  status: 'ok' | 'warning' | 'fault';
  message: string;
  /** What to do about it. Every warning and fault has one. */
  fix?: string;
  /** Set when the check looked at only part of what is stored. */
  partial?: true;
}

export type Verdict = Omit<Finding, 'check'>;

export const ok = (message: string): Verdict => ({ status: 'ok', message });
export const warning = (message: string, fix: string): Verdict => ({ status: 'warning', message, fix });
export const fault = (message: string, fix: string): Verdict => ({ status: 'fault', message, fix });

/** Adds to each verdict that it rests on only part of what is stored, when `seen` says which part. */
export function limitedTo(seen: string | false, verdicts: Verdict[]): Verdict[] {
  if (!seen) return verdicts;
  return verdicts.map((verdict) => ({
    ...verdict,
    message: `${verdict.message} (looked only at ${seen}; a higher limit sees more)`,
    partial: true,
  }));
}
