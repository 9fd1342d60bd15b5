import type { VNode } from 'preact';
import { DAY, formatDuration, HOUR, MINUTE } from '../../../base/duration.js';
import type { Overview } from '../../wire.js';
import { relativeText, timeText } from '../data/format.js';
import { now } from '../data/live.js';
import { Card } from '../parts/card.js';
import { Empty } from '../parts/empty.js';

const MOST_SHOWN = 7;
/** Evenly spaced on the axis, so that the next seconds and the next night both have room. */
const STOPS = [0, MINUTE, HOUR, DAY];

/** From 0 to 1. */
function position(ahead: number): number {
  const passed = STOPS.slice(1).map((stop, index) => {
    const before = STOPS[index] ?? 0;
    return Math.min(1, Math.max(0, (ahead - before) / (stop - before)));
  });
  return passed.reduce((sum, part) => sum + part) / passed.length;
}

export function Timeline({ runs }: { runs: Overview['next_runs'] }): VNode {
  const shown = runs.slice(0, MOST_SHOWN);
  return (
    <Card title="Next runs" aside={<a href="#/schedules">All schedules</a>}>
      {shown.length === 0 ? (
        <Empty title="No run is coming">Add a schedule, or resume one.</Empty>
      ) : (
        <ol class="timeline">
          {shown.map(({ schedule, time }) => (
            <li key={schedule} title={timeText(time, 'full')}>
              <a href={`#/schedules/${encodeURIComponent(schedule)}`}>{schedule}</a>
              <span class="track">
                <span style={{ left: `${100 * position(Date.parse(time) - now.value)}%` }} />
              </span>
              <time dateTime={time}>{relativeText(time, now.value)}</time>
            </li>
          ))}
          <li aria-hidden="true">
            <span />
            <span class="axis">
              {STOPS.map((stop) => (
                <small key={stop}>{stop === 0 ? 'now' : formatDuration(stop)}</small>
              ))}
            </span>
          </li>
        </ol>
      )}
    </Card>
  );
}
