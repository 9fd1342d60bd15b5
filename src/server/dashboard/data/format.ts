import { signal } from '@preact/signals';
import { DAY, formatDuration, fromNanoseconds, HOUR, MINUTE, SECOND } from '../../../base/duration.js';
import { type StoredField, writtenIn } from '../../../model/fields/table.js';

export const LOCAL_ZONE = Intl.DateTimeFormat().resolvedOptions().timeZone;
/** The zone that times are shown in. */
export const viewZone = signal(localStorage.getItem('ajc.zone') === 'UTC' ? 'UTC' : LOCAL_ZONE);
viewZone.subscribe((zone) => localStorage.setItem('ajc.zone', zone));

const CLOCK = { hour: '2-digit', minute: '2-digit', hourCycle: 'h23', timeZoneName: 'short' } as const;
const DATE = { ...CLOCK, second: '2-digit', day: 'numeric', month: 'short' } as const;
const STYLES = {
  clock: CLOCK,
  second: { ...CLOCK, second: '2-digit', timeZoneName: undefined },
  date: DATE,
  full: { ...DATE, weekday: 'short', year: 'numeric' },
} as const;
const formats = new Map<string, Intl.DateTimeFormat>();

export function timeText(time: string, style: keyof typeof STYLES, timeZone = viewZone.value): string {
  const key = `${style} ${timeZone}`;
  const format = formats.get(key) ?? new Intl.DateTimeFormat('en-GB', { ...STYLES[style], timeZone });
  formats.set(key, format);
  return format.format(new Date(time));
}

/** A length of time cut to its two largest units. */
export function roughly(milliseconds: number): string {
  const unit = milliseconds >= DAY ? HOUR : milliseconds >= HOUR ? MINUTE : milliseconds >= 10 * SECOND ? SECOND : 1;
  return formatDuration(Math.round(milliseconds / unit) * unit);
}

export function relativeText(time: string, now: number): string {
  const ahead = Math.round((Date.parse(time) - now) / SECOND) * SECOND;
  if (ahead === 0) return 'now';
  const unit = Math.abs(ahead) >= 10 * MINUTE ? MINUTE : SECOND;
  const length = roughly(Math.round(Math.abs(ahead) / unit) * unit);
  return ahead > 0 ? `in ${length}` : `${length} ago`;
}

export function durationText(nanoseconds: number | undefined, format = formatDuration): string | undefined {
  return nanoseconds === undefined ? undefined : format(fromNanoseconds(nanoseconds));
}

export function elapsedText({ started, finished }: { started?: string; finished?: string }): string | undefined {
  return started && finished && roughly(Math.max(0, Date.parse(finished) - Date.parse(started)));
}

export const numberText = (count: number): string => count.toLocaleString('en');
export const counted = (count: number, noun: string): string => `${numberText(count)} ${noun}${count === 1 ? '' : 's'}`;

export const YES = 'yes';

/** Empty for an option that is not set. */
export function optionText(answer: object, field: StoredField): string {
  const value = writtenIn(answer, field) || '';
  return value === true ? YES : [value].flat().join(', ');
}
