import { inParallel } from '../../base/async.js';
import { AjcError, hasCode } from '../../base/errors.js';

/** What an action on many schedules did. Each list is sorted by name. */
export interface SchedulesOutcome {
  changed: string[];
  /** Those that were paused already, or that stay paused for another reason. */
  keptPaused: string[];
  failures: { name: string; error: AjcError }[];
}

/** The list that a schedule goes in, if any. */
export type Effect = 'changed' | 'keptPaused' | undefined;

/** Acts once on each of some schedules. Only a failure of the broker stops it. */
export async function forEachSchedule(
  names: string[],
  act: (name: string) => Promise<Effect>,
): Promise<SchedulesOutcome> {
  const outcome: SchedulesOutcome = { changed: [], keptPaused: [], failures: [] };
  await inParallel(new Set(names), 32, async (name) => {
    try {
      const effect = await act(name);
      if (effect) outcome[effect].push(name);
    } catch (error) {
      if (!(error instanceof AjcError) || hasCode(error, 'unavailable')) throw error;
      outcome.failures.push({ name, error });
    }
  });
  outcome.changed.sort();
  outcome.keptPaused.sort();
  outcome.failures.sort((a, b) => (a.name < b.name ? -1 : 1));
  return outcome;
}

/** As the command and the HTTP API give it. */
export function bulkJson({ changed, keptPaused, failures }: SchedulesOutcome): {
  changed: string[];
  kept_paused: string[];
  failures: { name: string; error: string }[];
} {
  return {
    changed,
    kept_paused: keptPaused,
    failures: failures.map(({ name, error }) => ({ name, error: error.message })),
  };
}
