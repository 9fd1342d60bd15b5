import { amount, instant, listOf, oneOf, optional, Shape, text } from '../base/shape.js';
import { isName } from './names.js';

export const RUN_OUTCOMES = ['fired', 'skipped', 'missed', 'failed'] as const;
/** What became of a slot. `failed` means that its task was stored but its queue refused it. */
export type RunOutcome = (typeof RUN_OUTCOMES)[number];

/** How many runs of a schedule are kept; as many again are kept of those started by hand. */
export const KEPT_RUNS = 100;

/** One entry of a schedule's history. */
export interface RunRecord {
  /** For a missed run, the last of the slots missed. */
  slot: string;
  outcome: RunOutcome;
  /** When the scheduler dealt with it. */
  time: string;
  /** Milliseconds after it was due. */
  late?: number;
  task?: string;
  reason?: string;
  /** For a slot that a calendar excluded: its name. */
  calendar?: string;
  /** For a missed run: how many slots, from `first_slot` on. */
  count?: number;
  first_slot?: string;
  manual?: 'trigger' | 'backfill';

  /** The schedule's `created_at`, which tells its runs from those of a deleted namesake. */
  of: string;
  /** The schedule's tasks so far, this one included. */
  total?: number;
  /** Earlier tasks that were unfinished at the time, oldest first. Kept only when a policy needs them. */
  open?: string[];
  /** How many tasks had failed in a row at the time. */
  failures?: number;
}

export const runShape = new Shape<RunRecord>({
  slot: instant,
  outcome: oneOf(RUN_OUTCOMES),
  time: instant,
  late: optional(amount),
  task: optional(isName),
  reason: optional(text),
  calendar: optional(text),
  count: optional(amount),
  first_slot: optional(instant),
  manual: optional(oneOf(['trigger', 'backfill'])),
  of: text,
  total: optional(amount),
  open: optional(listOf(isName)),
  failures: optional(amount),
});
