import { HOUR, MINUTE, parseDuration, SECOND } from '../base/duration.js';
import { invalid } from '../base/errors.js';
import { quote } from '../base/text.js';

/** Gives the delay in milliseconds after the given number of tries, from a random number in [0, 1). */
export type Backoff = (tries: number, random: number) => number;

interface LinearPolicy {
  steps: number;
  min: number;
  max: number;
  jitter: number;
}

const TEN_MINUTES: LinearPolicy = { steps: 50, min: MINUTE, max: 10 * MINUTE, jitter: 0.9 };

/** The Go tool's policies. */
const LINEAR_POLICIES: ReadonlyMap<string, LinearPolicy> = new Map([
  ['default', TEN_MINUTES],
  ['1m', { steps: 20, min: SECOND, max: MINUTE, jitter: 0.5 }],
  ['10m', TEN_MINUTES],
  ['1h', { steps: 20, min: 10 * MINUTE, max: HOUR, jitter: 0.9 }],
]);

/** The policies that have a name, each with its steps in milliseconds. */
export function namedPolicies(): { name: string; intervals: number[]; jitter: number }[] {
  return Array.from(LINEAR_POLICIES, ([name, policy]) => ({
    name,
    intervals: Array.from({ length: policy.steps }, (_, step) => intervalOf(policy, step)),
    jitter: policy.jitter,
  }));
}

function intervalOf({ steps, min, max }: LinearPolicy, step: number): number {
  return min + (Math.min(step, steps - 1) * (max - min)) / steps;
}

const FORMS = 'use default, 1m, 10m, 1h, fixed:30s[,jitter=0.2] or exponential:1s[,max=1h][,jitter=0.2]';

/** Reads a retry policy, such as `1m`, `fixed:30s` or `exponential:1s,max=10m,jitter=0.2`. */
export function parseBackoff(policy: string): Backoff {
  const linear = LINEAR_POLICIES.get(policy);
  if (linear) return (tries, random) => intervalOf(linear, tries) * (linear.jitter + random);

  const refuse = (fault: string): never => {
    throw invalid(`backoff ${quote(policy)} is not a retry policy: ${fault}`, { field: 'backoff' });
  };
  const [, kind, rest = ''] = /^(fixed|exponential):(.{1,100})$/.exec(policy) ?? refuse(FORMS);
  const [first = '', ...options] = rest.split(',');
  const delay = parseDuration(first, 'backoff');
  let max = kind === 'fixed' ? delay : Math.max(delay, HOUR);
  let jitter = 0;
  for (const option of options) {
    const [name, value = ''] = option.trim().split('=');
    if (name === 'max' && kind === 'exponential') max = parseDuration(value, 'backoff');
    else if (name === 'jitter') jitter = value === '' ? Number.NaN : Number(value);
    else refuse(FORMS);
  }
  if (!(jitter >= 0 && jitter <= 1)) refuse('jitter is a fraction from 0 to 1');
  if (max < delay) refuse('max is below the first delay');
  // Jitter only shortens a delay, so that `max` is a true cap.
  return (tries, random) => Math.min(max, delay * 2 ** Math.min(Math.max(0, tries - 1), 60)) * (1 - jitter * random);
}
