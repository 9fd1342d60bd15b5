import { SECOND } from '../base/duration.js';
import { invalid } from '../base/errors.js';
import { quote } from '../base/text.js';
import { Cache } from './cache.js';
import { CronSlots } from './cron-slots.js';
import { checkExpression, patternOf } from './expression.js';
import { HASHED, SCHEDULE_INVALID } from './fields.js';
import { IntervalSlots } from './interval-slots.js';
import { afterSlots, atSlots, JoinedSlots, type Slots } from './slots.js';
import { type Part, partsOf, type Rule, readRule, splitPrefix } from './syntax.js';
import { findZone, UTC, type Zone } from './zone.js';

/** What makes the slots of two schedules with the same text differ. */
export interface Seed {
  /** Decides each `H`. */
  name: string;
  /** Without an `anchor`, `@every` has its first slot one interval after this. */
  createdAt: number;
  /** The first slot of `@every`. */
  anchor?: number;
  /** Carries the rhythm of `@every` back before its first slot. */
  reachBack?: boolean;
}

/** The slots that all schedules with one text share, or how to make each one's own. */
type Compiled = Slots | ((seed: Seed) => Slots);

const schedules = new Cache<string, Compiled>(20_000);

/** Checks a schedule and returns the form to store, which means the same whenever and wherever it is read. */
export function normalizeSchedule(text: string, options: { timezone?: string; now?: number } = {}): string {
  const { key, zone: written, rest } = splitPrefix(text);
  const prefixed = written === undefined ? undefined : findZone(written, SCHEDULE_INVALID);
  const given =
    options.timezone === undefined
      ? undefined
      : findZone(options.timezone.trim(), { ...SCHEDULE_INVALID, field: 'timezone' });
  if (prefixed && given && prefixed.id !== given.id) {
    throw invalid(
      `the schedule names the zone ${quote(prefixed.name)} but the timezone is ${quote(given.name)}: give only one`,
      SCHEDULE_INVALID,
    );
  }
  const zone = given ?? prefixed;
  const rule = readRule(rest, zone ?? UTC, options.now);
  return zone ? `${given ? 'CRON_TZ' : key}=${zone.name} ${rule.text}` : rule.text;
}

/** The slots of a stored schedule. */
export function parseSchedule(text: string, seed: Seed): Slots {
  return seeded(schedules.get(text, compile), seed);
}

/** Whether release 0.1.0 cannot read a stored schedule's text. */
export function isExtended(text: string): boolean {
  const { rule } = readSchedule(text);
  if (rule.kind === 'cron') return checkExpression(rule.expression).extended;
  return rule.kind === 'several' || (rule.kind === 'every' && rule.unit !== undefined);
}

/** Whether a stored schedule has an `@every`. */
export function hasInterval(text: string): boolean {
  return partsOf(readSchedule(text).rule).some(({ kind }) => kind === 'every');
}

/** The first slot of an interval that counts from `start`: a whole second, and never early. */
export function anchorAt(start: number): number {
  return Math.ceil(start / SECOND) * SECOND;
}

function seeded(slots: Compiled, seed: Seed): Slots {
  return typeof slots === 'function' ? slots(seed) : slots;
}

function compile(text: string): Compiled {
  const { rule, zone } = readSchedule(text);
  if (rule.kind !== 'several') return compilePart(rule, zone);
  const parts = rule.parts.map((part) => compilePart(part, zone));
  if (parts.every((part) => typeof part !== 'function')) return new JoinedSlots(parts, zone.name);
  return (seed) =>
    new JoinedSlots(
      parts.map((part) => seeded(part, seed)),
      zone.name,
    );
}

function compilePart(rule: Part, zone: Zone): Compiled {
  switch (rule.kind) {
    case 'at':
      return atSlots(rule.time, zone.name);
    case 'after':
      return afterSlots(rule.duration, zone.name);
    case 'every':
      return ({ createdAt, anchor, reachBack }) => {
        const least = reachBack ? -Infinity : anchor === undefined ? 1 : 0;
        return new IntervalSlots(anchor ?? Math.floor(createdAt / SECOND) * SECOND, rule, least, zone);
      };
    case 'cron':
      if (!HASHED.test(rule.expression)) return new CronSlots(patternOf(rule.expression, ''), zone);
      return ({ name }) => new CronSlots(patternOf(rule.expression, name), zone);
  }
}

export function readSchedule(text: string): { rule: Rule; zone: Zone } {
  const zone = findZone(zoneOf(text) ?? 'UTC', SCHEDULE_INVALID);
  return { rule: readRule(withoutZone(text), zone), zone };
}

/** The zone in a schedule's prefix, unchecked. Go stores `TZ=` and `TZ=Local` too, and neither names one. */
export function zoneOf(text: string): string | undefined {
  const { zone } = splitPrefix(text);
  return zone === '' || zone === 'Local' ? undefined : zone;
}

export function withoutZone(text: string): string {
  return splitPrefix(text).rest;
}
