/** Checks of the host that the doctor runs on. */
import { formatDuration, MINUTE, SECOND } from '../../base/duration.js';
import type { Store } from '../../store/store.js';
import { fault, ok, type Verdict, warning } from './finding.js';

export async function checkClock(store: Store): Promise<Verdict[]> {
  const host = store.broker.clock;
  const sent = host.now();
  const time = await store.streams.time();
  // Only what the round trip cannot explain counts, so a slow link is never taken for skew.
  const skew = time - Math.min(Math.max(time, sent), host.now());
  if (Math.abs(skew) <= SECOND) return [ok("this host's clock is within a second of the broker's")];
  const gap = `${formatDuration(Math.abs(skew))} ${skew > 0 ? 'behind' : 'ahead of'}`;
  return [
    (Math.abs(skew) > MINUTE ? fault : warning)(
      `this host's clock is ${gap} the broker's; daemons correct for that, but delays and deadlines given here are off`,
      'synchronise this host and the NATS servers with NTP',
    ),
  ];
}

/** `release` is the tz database's, such as `2025c`. It names only its year, so its age counts from that year's end. */
export function judgeZones(release: string | undefined, now: number): Verdict {
  const fix = 'run ajc on a current official build of Node, which brings its own zone data';
  const year = Number.parseInt(release ?? '', 10);
  if (Number.isNaN(year)) return warning('this Node does not say which time zone data it has', fix);
  return new Date(now).getUTCFullYear() - year < 2
    ? ok(`time zone data ${release}`)
    : warning(
        `time zone data ${release} is over a year old, so a zone whose rules changed fires at the wrong hour`,
        fix,
      );
}
