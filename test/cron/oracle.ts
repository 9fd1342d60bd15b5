/** The rules of docs/schedules.md and docs/calendars.md, worked out a day at a time. It uses no product code. */
import fc from 'fast-check';

export const HOUR = 3_600_000;
export const DAY = 24 * HOUR;
const STEP = HOUR / 2;
/** The days that it knows. Those near the ends are there for slots to move from. */
export const FIRST = Date.UTC(2027, 4, 1);
export const LAST = Date.UTC(2028, 7, 1);
const DAYS = Array.from({ length: (LAST - FIRST) / DAY }, (_, index) => new Date(FIRST + index * DAY));
export const ZONES = ['UTC', 'Europe/Berlin', 'America/Santiago', 'Australia/Lord_Howe'];

export interface Clocks {
  wallOf(time: number): number;
  instantOf(wall: number): number;
}

const known = new Map<string, Clocks>();

/** From a reading of the zone's clocks every half hour. */
export function clocksOf(timeZone: string): Clocks {
  if (known.has(timeZone)) return known.get(timeZone)!;
  const format = new Intl.DateTimeFormat('sv', { timeZone, dateStyle: 'short', timeStyle: 'medium' });
  const [walls, instants] = [new Map<number, number>(), new Map<number, number>()];
  let newest: number | undefined;
  for (let time = FIRST - 70 * DAY; time < LAST + 70 * DAY; time += STEP) {
    const wall = Date.parse(`${format.format(time).replace(' ', 'T')}Z`);
    walls.set(time, wall);
    // Times that the clocks jump over come as much later, and times that they repeat count only once.
    for (let next = (newest ?? wall - STEP) + STEP, late = 0; next <= wall; next += STEP, late += STEP) {
      instants.set(next, next === wall ? time : time + late);
    }
    newest = Math.max(newest ?? wall, wall);
  }
  known.set(timeZone, { wallOf: (time) => walls.get(time)!, instantOf: (wall) => instants.get(wall)! });
  return known.get(timeZone)!;
}

/** Some text, and what it means. */
interface Meant<Meaning> {
  text: string;
  means: Meaning;
}
type DayTest = Meant<(date: Date) => boolean>;

const between = (min: number, max: number) => fc.integer({ min, max });
const dateText = (time: number) => new Date(time).toISOString().slice(0, 10);
const monthOf = (date: Date) => DAYS.filter((day) => dateText(+day).slice(0, 7) === dateText(+date).slice(0, 7));
const months = new Map(DAYS.filter((day) => day.getUTCDate() === 1).map((day) => [+day, monthOf(day)]));
const daysAround = (date: Date) => months.get(+date - (date.getUTCDate() - 1) * DAY)!;
const isWorkday = (date: Date) => date.getUTCDay() % 6 !== 0;

/** A range that may wrap around, with or without a step. */
const range = (min: number, max: number) =>
  fc.tuple(between(min, max), between(min, max), between(1, 3)).map(([from, to, step]) => {
    const all = [from];
    while (all.at(-1) !== to) all.push(all.at(-1) === max ? min : all.at(-1)! + 1);
    return { text: `${from}-${to}${step > 1 ? `/${step}` : ''}`, means: all.filter((_, index) => index % step === 0) };
  });
const among = (values: fc.Arbitrary<Meant<number[]>>, read: (date: Date) => number) =>
  values.map(({ text, means }): DayTest => ({ text, means: (date) => means.includes(read(date)) }));
const orAny = (test: fc.Arbitrary<DayTest>) => fc.oneof(fc.constant<DayTest>({ text: '*', means: () => true }), test);

const movingDay = fc.tuple(between(-6, 31), fc.boolean()).map(([day, nearest]): DayTest => {
  const means = (date: Date) => {
    const days = daysAround(date);
    const aim = days[day > 0 ? day - 1 : days.length - 1 + day];
    if (!aim || !nearest) return aim === date;
    return days.filter(isWorkday).sort((a, b) => Math.abs(+a - +aim) - Math.abs(+b - +aim))[0] === date;
  };
  return { text: `${day > 0 ? day : day === 0 ? 'L' : `L${day}`}${nearest ? 'W' : ''}`, means };
});

/** The slots of an expression, in a zone and from a start. */
type Expression = Meant<(clocks: Clocks, start: number) => number[]>;

const cron = fc
  .record({
    minute: fc.constantFrom(0, 30),
    hour: range(0, 23).filter(({ means }) => means.length < 10),
    day: orAny(
      fc.oneof(
        movingDay,
        among(range(1, 31), (date) => date.getUTCDate()),
      ),
    ),
    month: orAny(among(range(1, 12), (date) => date.getUTCMonth() + 1)),
    weekday: orAny(among(range(0, 6), (date) => date.getUTCDay())),
    both: fc.boolean(),
    year: fc.constantFrom<Meant<number[]>>(
      { text: '', means: [2027, 2028] },
      { text: '*', means: [2027, 2028] },
      { text: '2028', means: [2028] },
      { text: '2021/3', means: [2027] },
      { text: '2020-2027,2030', means: [2027] },
    ),
  })
  .map(({ minute, hour, day, month, weekday, both, year }): Expression => {
    const fields = `${minute} ${hour.text} ${day.text} ${month.text} ${both ? '&' : ''}${weekday.text}`;
    const either = !both && day.text !== '*' && weekday.text !== '*';
    const isDue = (date: Date) =>
      year.means.includes(date.getUTCFullYear()) &&
      month.means(date) &&
      (either ? day.means(date) || weekday.means(date) : day.means(date) && weekday.means(date));
    return {
      text: year.text ? `0 ${fields} ${year.text}` : fields,
      means: (clocks) =>
        DAYS.filter(isDue).flatMap((date) =>
          hour.means.map((at) => clocks.instantOf(+date + at * HOUR + minute * 60_000)),
        ),
    };
  });

const interval = fc.tuple(between(1, 5), fc.constantFrom('day', 'week', 'month', 'year')).map(
  ([count, unit]): Expression => ({
    text: `@every ${count} ${unit}s`,
    means(clocks, start) {
      const wall = clocks.wallOf(start);
      const first = new Date(wall - (wall % DAY));
      const isDue = (date: Date) => {
        if (unit === 'day' || unit === 'week')
          return ((+date - +first) / DAY) % (count * (unit === 'day' ? 1 : 7)) === 0;
        const passed = (date.getUTCFullYear() - first.getUTCFullYear()) * 12 + date.getUTCMonth() - first.getUTCMonth();
        const days = daysAround(date);
        return (
          passed % (count * (unit === 'month' ? 1 : 12)) === 0 && date === (days[first.getUTCDate() - 1] ?? days.at(-1))
        );
      };
      return [
        start,
        ...DAYS.filter((date) => date > first && isDue(date)).map((date) => clocks.instantOf(+date + (wall % DAY))),
      ];
    },
  }),
);

const fixedInterval = between(11, 100).map(
  (halves): Expression => ({
    text: `@every ${halves * 30}m`,
    means: (_, start) =>
      Array.from({ length: (LAST - start) / (halves * STEP) }, (_, index) => start + index * halves * STEP),
  }),
);

export const expressions = fc.array(fc.oneof({ arbitrary: cron, weight: 3 }, interval, fixedInterval), {
  minLength: 1,
  maxLength: 3,
});

/** Often at the end of a month, which shorter ones lack. */
export const starts = fc
  .tuple(fc.oneof(between(0, 150), fc.constantFrom(29, 30, 91, 122)), between(0, 47))
  .map(([day, halves]) => FIRST + (day + 1) * DAY + (halves - 36) * STEP);

export function slotsOf(all: Expression[], clocks: Clocks, start: number): number[] {
  return ascending(all.flatMap(({ means }) => means(clocks, start)));
}

/** An entry of a calendar, and whether it holds a wall time. */
export type Entry = Meant<(wall: number) => boolean>;

const NAMES = ['sun', 'mon', 'tue', 'wed', 'thu', 'fri', 'sat'];
const pad = (value: number) => String(value).padStart(2, '0');

const dates = fc.tuple(between(60, 400), fc.constantFrom(0, 0, 1, 9, 70)).map(([day, more]): Entry => {
  const [first, last] = [FIRST + day * DAY, FIRST + (day + more) * DAY];
  return {
    text: more ? `${dateText(first)}..${dateText(last)}` : dateText(first),
    means: (wall) => wall >= first && wall < last + DAY,
  };
});
const weekly = fc
  .subarray(NAMES, { minLength: 1, maxLength: 3 })
  .map((names): Entry => ({ text: names.join(), means: (wall) => names.includes(NAMES[new Date(wall).getUTCDay()]!) }));
const yearly = fc.tuple(between(1, 12), between(1, 28), between(1, 27)).map(([month, from, to]): Entry => {
  const next = to < from ? (month % 12) + 1 : month;
  const means = (wall: number) => {
    const [inMonth, day] = [new Date(wall).getUTCMonth() + 1, new Date(wall).getUTCDate()];
    if (next === month) return inMonth === month && day >= from && day <= to;
    return (inMonth === month && day >= from) || (inMonth === next && day <= to);
  };
  return { text: `${pad(month)}-${pad(from)}..${pad(next)}-${pad(to)}`, means };
});
const hours = fc.tuple(weekly, between(4, 22), between(4, 21)).map(([days, from, other]): Entry => {
  const to = other < from ? other : other + 1;
  const means = (wall: number) => {
    const hour = (wall % DAY) / HOUR;
    if (from < to) return days.means(wall) && hour >= from && hour < to;
    return (days.means(wall) && hour >= from) || (days.means(wall - DAY) && hour < to);
  };
  return { text: `${days.text} ${pad(from)}:00-${pad(to)}:00`, means };
});
const minutes = fc.tuple(between(4, 12), between(12, 22)).map(
  ([from, to]): Entry => ({
    text: `0-29 ${from}-${to} * * *`,
    means: (wall) => wall % HOUR === 0 && wall % DAY >= from * HOUR && wall % DAY <= to * HOUR,
  }),
);

export const entries = fc.uniqueArray(fc.oneof({ arbitrary: dates, weight: 3 }, weekly, yearly, hours, minutes), {
  minLength: 1,
  maxLength: 4,
  selector: ({ text }) => text,
});

/** The slots that fire, where `isExcluded` judges an instant. */
export function afterCalendars(slots: number[], clocks: Clocks, policy: string, isExcluded: (time: number) => boolean) {
  const direction = { skip: 0, next: 1, previous: -1 }[policy]!;
  return ascending(
    slots.flatMap((slot) => {
      if (!isExcluded(slot)) return slot;
      for (let days = 1; direction !== 0 && days <= 60; days++) {
        const moved = clocks.instantOf(clocks.wallOf(slot) + direction * days * DAY);
        if (!isExcluded(moved)) return moved;
      }
      return [];
    }),
  );
}

function ascending(times: number[]): number[] {
  return [...new Set(times)].sort((a, b) => a - b);
}
