import { AjcError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import { STEP_FIELDS } from '../../model/fields/step.js';
import { TASK_FIELDS } from '../../model/fields/task.js';
import type { Difference } from '../differences.js';

const MOST_FIELDS_DESCRIBED = 30;

/** What applying a file does to one queue, workflow or schedule. */
export interface Change {
  kind: 'queue' | 'workflow' | 'calendar' | 'schedule';
  name: string;
  action: 'create' | 'update' | 'delete';
  /**
   * For an update, the fields that differ, fit to show: secrets are masked, and a payload is given by its size. A step
   * that was added or removed is `steps.<name>`, and a field of one is `steps.<name>.<field>`.
   */
  fields: Difference[];
  /** With `describe`: when a new or changed schedule runs, in words. */
  description?: string;
}

/** What applying a file did, or with `dryRun` would do. */
export interface Applied {
  changes: Change[];
  /** How many of its queues, workflows and schedules were as it declares them already. */
  unchanged: number;
  /** What stays paused although the file does not say so. */
  keptPaused: Pick<Change, 'kind' | 'name'>[];
}

/** One queue, workflow or schedule, checked and ready to write. */
export interface Step extends Pick<Change, 'kind' | 'name'> {
  change?: Pick<Change, 'action' | 'fields'>;
  keptPaused?: boolean;
  describe?(): string;
  /** Refuses what only the broker can show to be wrong. */
  check?(): Promise<void>;
  /** Absent when there is nothing to write. If another process wrote first, it returns the step to take instead. */
  write?(): Promise<Step | undefined>;
}

export interface Claim {
  /** The file's `name`. */
  owner: string | undefined;
  takeOver: boolean;
}

/** Refuses to change what belongs to another file. */
export function checkClaim(kind: Change['kind'], owner: string | undefined, claim: Claim): void {
  if (owner === undefined || owner === claim.owner || claim.takeOver) return;
  const message = `it belongs to the file named ${quote(owner)}; rename it, or apply with --take-over (in the Helm chart, set taskScheduler.takeOver)`;
  throw new AjcError('conflict', message, { reason: `${kind}_owned` });
}

/** A pause is lifted only by `paused: false`, and only if a file made it: one by an operator or by failures stays. */
export function decidePause(
  declared: boolean | undefined,
  now: { paused?: boolean; byFile?: boolean },
): { paused: boolean; byFile: boolean } {
  if (!now.paused) return { paused: declared === true, byFile: declared === true };
  const byFile = now.byFile === true;
  return declared === false && byFile ? { paused: false, byFile: false } : { paused: true, byFile };
}

/** A change in a few words, as the command prints it and a daemon logs it. */
export function describeChange({ kind, name, action, fields }: Change): string {
  const details = fields.slice(0, MOST_FIELDS_DESCRIBED).map(describeField);
  if (fields.length > details.length) details.push(`and ${fields.length - details.length} more`);
  return `${action} ${kind} ${name}${details.length > 0 ? `: ${details.join('; ')}` : ''}`;
}

/** A step's name may hold dots too, so only the name of an option ends it. */
const STEP_OPTIONS = ['type', 'payload', ...[...TASK_FIELDS.fields, ...STEP_FIELDS.fields].map(({ name }) => name)];
const STEP_FIELD = new RegExp(`^steps\\.(.+?)(?:\\.(${STEP_OPTIONS.join('|')}))?$`);

export function describeField({ field, from, to }: Difference): string {
  const [, step, ofStep] = STEP_FIELD.exec(field) ?? [];
  if (step !== undefined && ofStep === undefined) return `step ${step} ${to === undefined ? 'removed' : 'added'}`;
  return `${step === undefined ? field : `step ${step} ${ofStep}`} ${from ?? '(none)'} -> ${to ?? '(none)'}`;
}
