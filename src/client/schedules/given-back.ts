/** Takes a schedule as `get` or `list` gave it, perhaps changed, where a definition or some changes are expected. */

import { isDeepStrictEqual } from 'node:util';
import { invalid } from '../../base/errors.js';
import { definedIn, isObject } from '../../base/shape.js';
import { quote } from '../../base/text.js';
import { withoutZone, zoneOf } from '../../cron/parse.js';
import type { StoredSchedule } from '../../model/schedule.js';
import type { ScheduleChanges, ScheduleInput } from '../types.js';
import { type Schedule, toDefinition } from './view.js';

type Fields = Record<string, unknown>;

/** What a schedule tells of itself, and nobody can set. */
const TOLD: Record<Exclude<keyof Schedule, keyof ScheduleInput>, true> = {
  description: true,
  createdAt: true,
  updatedAt: true,
  revision: true,
  state: true,
  nextRunAt: true,
  lastRun: true,
  runCount: true,
  timeLimit: true,
};

export function isGivenBack(input: unknown): boolean {
  return isObject(input) && 'revision' in input && 'createdAt' in input;
}

/**
 * What differs from the stored schedule. All else is left exactly as it is stored, such as a pause and the bytes of the
 * payload. With `whole`, a field that is missing returns to its default.
 */
export function changesIn(given: object, stored: StoredSchedule, whole: boolean): ScheduleChanges {
  const { name, ...wanted } = settable(given);
  const { name: storedName, ...current } = settable(toDefinition(stored));
  if (name !== undefined && name !== storedName) {
    throw invalid(`schedule ${quote(stored.record.name)} cannot be renamed; add one with the new name`, {
      field: 'name',
    });
  }
  const fields = Object.keys(whole ? { ...current, ...wanted } : wanted);
  const changed = fields.filter((field) => !isDeepStrictEqual(wanted[field], current[field]));
  const changes: Fields = Object.fromEntries(changed.map((field) => [field, wanted[field] ?? null]));
  // Whichever of the two is given takes the other's place.
  for (const field of ['type', 'workflow']) if (changes[field] === null) changes[field] = undefined;
  // The expression may still begin with the old zone.
  if (
    changes.timezone !== undefined &&
    typeof changes.schedule === 'string' &&
    zoneOf(changes.schedule) === current.timezone
  )
    changes.schedule = withoutZone(changes.schedule);
  if (changes.paused === false) changes.pausedUntil = undefined;
  return changes;
}

/** The definition of a copy, for a name that no schedule has. */
export function definitionIn(given: object): ScheduleInput {
  const input = settable(given) as Partial<ScheduleInput> as ScheduleInput;
  const { schedule, timezone, type, workflow, payload } = input;
  const isZoned = timezone !== undefined && typeof schedule === 'string' && zoneOf(schedule) !== undefined;
  return {
    ...input,
    schedule: isZoned ? withoutZone(schedule) : schedule,
    timezone: timezone === 'UTC' && !isZoned ? undefined : timezone,
    type: workflow === undefined ? type : undefined,
    onExcept: input.except?.length ? input.onExcept : undefined,
    payload: payload ?? undefined,
  };
}

function settable(schedule: object): Fields {
  return Object.fromEntries(Object.entries(definedIn(schedule)).filter(([field]) => !Object.hasOwn(TOLD, field)));
}
