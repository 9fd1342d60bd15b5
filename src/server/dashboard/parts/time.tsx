import type { VNode } from 'preact';
import { relativeText, timeText } from '../data/format.js';
import { now } from '../data/live.js';

export const timeIfAny = (at: string | undefined): VNode | undefined => (at ? <Time at={at} /> : undefined);

/** An instant with its zone, and how far off it is. With `zone`, it is in that zone and not in the viewer's. */
export function Time({ at, zone }: { at: string; zone?: string }): VNode {
  const thisYear = new Date(at).getFullYear() === new Date(now.value).getFullYear();
  return (
    <time dateTime={at} title={at}>
      <span>{timeText(at, zone || !thisYear ? 'full' : 'date', zone)}</span>{' '}
      <small>{relativeText(at, now.value)}</small>
    </time>
  );
}
