import { DAY, HOUR, MINUTE, SECOND } from '../base/duration.js';
import { type ErrorDetails, invalid } from '../base/errors.js';
import { quote, suggestion } from '../base/text.js';
import { Cache } from './cache.js';

/** The time from some instant up to `end`, in which the wall clock is read in one way. */
export interface Stretch {
  end: number;
  /** An instant plus each of these is a wall time that it stands for: none in a repeat, two just after a gap. */
  offsets: readonly number[];
}

/** One UTC day of a zone. No zone changes its clocks twice in two days. */
interface Day {
  before: number;
  after: number;
  /** The instant at which `after` takes effect: the day's end if nothing changes sooner. */
  change: number;
}

/**
 * A time zone's offsets, asked of `Intl` once per day of the calendar.
 * A wall time is what the zone's clocks show, in milliseconds as if that were UTC.
 */
export class Zone {
  private readonly days = new Cache<number, Day>(4000);

  /** `id` is the same for all the names of one zone. */
  constructor(
    readonly name: string,
    readonly id: string,
    private readonly lookUp: (time: number) => number,
  ) {}

  offsetAt(time: number): number {
    const day = this.dayAt(time);
    return time < day.change ? day.before : day.after;
  }

  /** Reads the clock as it is: a gap's times never come, and a repeat's come twice. */
  realStretch(time: number): Stretch {
    const { before, after, change } = this.dayAt(time);
    return time < change ? { end: change, offsets: [before] } : { end: startOfDay(time) + DAY, offsets: [after] };
  }

  /** Gives each wall time one instant: a gap's times move forward by its length, and a repeat's count only at first. */
  onceStretch(time: number): Stretch {
    const real = this.realStretch(time);
    for (const { before, after, change } of [this.dayAt(time - DAY), this.dayAt(time)]) {
      const settled = change + Math.abs(after - before);
      if (time >= change && time < settled) {
        return { end: Math.min(real.end, settled), offsets: after > before ? [before, after] : [] };
      }
    }
    return real;
  }

  /** The instant that `onceStretch` gives to a wall time. */
  instantOf(wall: number): number {
    const earlier = this.offsetAt(wall - DAY);
    const later = this.offsetAt(wall + DAY);
    const changed = this.offsetAt(wall - earlier) !== earlier && this.offsetAt(wall - later) === later;
    return wall - (changed ? later : earlier);
  }

  private dayAt(time: number): Day {
    return this.days.get(Math.floor(time / DAY), this.readDay);
  }

  private readonly readDay = (index: number): Day => {
    let unchanged = index * DAY;
    let change = unchanged + DAY;
    const before = this.lookUp(unchanged);
    const after = this.lookUp(change);
    while (before !== after && change - unchanged > SECOND) {
      const middle = Math.floor((unchanged + change) / 2 / SECOND) * SECOND;
      if (this.lookUp(middle) === before) unchanged = middle;
      else change = middle;
    }
    return { before, after, change };
  };
}

export function startOfDay(time: number): number {
  return Math.floor(time / DAY) * DAY;
}

/** Never touches `Intl`, whose first use costs a command tens of milliseconds. */
export const UTC = new Zone('UTC', 'UTC', () => 0);

const zones = new Cache<string, Zone>(1000);

/** Some releases of Node also take offsets. Every scheduler must read a stored zone, so only names pass. */
const NAME = /^[a-z][\w+/-]{0,63}$/i;

/** `Intl` takes more abbreviations than the zone database has, and surprises: its BST is Bangladesh. */
const FOREIGN_ABBREVIATION = /^(?!UCT|GMT|EST|MST|HST|CET|EET|MET|WET|PRC|ROC|ROK)[a-z]{3}$/i;

export function findZone(name: string, details: ErrorDetails): Zone {
  if (name.toUpperCase() === 'UTC') return UTC;
  return zones.get(name, () => {
    const format = NAME.test(name) && !FOREIGN_ABBREVIATION.test(name) ? offsetFormat(name) : undefined;
    if (!format) throw invalid(`time zone ${quote(name)} is unknown${advice(name)}`, details);
    const id = format.resolvedOptions().timeZone;
    // `Intl` answers Asia/Kolkata with Asia/Calcutta, so its spelling only mends the letter case.
    const spelling = id.toLowerCase() === name.toLowerCase() ? id : name;
    return new Zone(spelling, id, (time) => readOffset(format.format(time)));
  });
}

function offsetFormat(timeZone: string): Intl.DateTimeFormat | undefined {
  try {
    return new Intl.DateTimeFormat('en-US', { timeZone, year: 'numeric', timeZoneName: 'longOffset' });
  } catch {
    return undefined;
  }
}

function readOffset(text: string): number {
  const [, sign, hours = 0, minutes = 0, seconds = 0] = /GMT([+\u2212-])(\d+):(\d+)(?::(\d+))?/.exec(text) ?? [];
  const size = Number(hours) * HOUR + Number(minutes) * MINUTE + Number(seconds) * SECOND;
  return sign === '+' ? size : 0 - size;
}

function advice(name: string): string {
  const known = Intl.supportedValuesOf('timeZone');
  const city = `/${name.slice(name.lastIndexOf('/') + 1).replaceAll(' ', '_')}`.toLowerCase();
  const sameCity = known.find((zone) => zone.toLowerCase().endsWith(city));
  const nearest = name.length > 3 ? suggestion(sameCity ?? name, known) : '';
  return nearest || ': use a name such as Europe/Berlin, America/New_York or UTC';
}
