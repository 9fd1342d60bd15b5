import { SECOND } from '../base/duration.js';
import { invalid } from '../base/errors.js';
import { quote } from '../base/text.js';
import { Cache } from './cache.js';
import { CronSlots } from './cron-slots.js';
import { patternOf } from './expression.js';
import { HASHED, SCHEDULE_INVALID } from './fields.js';
import { afterSlots, atSlots, EverySlots, type Slots } from './slots.js';
import { type Rule, readRule, splitPrefix } from './syntax.js';
import { findZone, UTC, type Zone } from './zone.js';

/** What makes the slots of two schedules with the same text differ. */
export interface Seed {
  /** Decides each `H`. */
  name: string;
  /** Anchors `@every`. */
  createdAt: number;
}

/** By text: the slots that all such schedules share, or how to make each one's own. */
const schedules = new Cache<string, Slots | ((seed: Seed) => Slots)>(20_000);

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
  const slots = schedules.get(text, compile);
  return typeof slots === 'function' ? slots(seed) : slots;
}

function compile(text: string): Slots | ((seed: Seed) => Slots) {
  const { rule, zone } = readSchedule(text);
  switch (rule.kind) {
    case 'at':
      return atSlots(rule.time, zone.name);
    case 'after':
      return afterSlots(rule.duration, zone.name);
    case 'every':
      return ({ createdAt }) => new EverySlots(Math.floor(createdAt / SECOND) * SECOND, rule.duration, zone.name);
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
