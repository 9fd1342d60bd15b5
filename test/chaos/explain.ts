import { type History, iso, livesOf } from './checker/history.js';

/** A fault, from its beginning until it was mended. */
export interface Outage {
  what: string;
  from: number;
  to: number;
}

const TASK_ID = /\b[0-9A-Za-z]{27}\b/g;
const INSTANT = /\d{4}-\d\d-\d\dT[\d:.]+Z/g;
/** A fault that ended this long before a breach may still be its cause. */
const AFTERMATH = 15_000;

/** Returns a function that tells a breach's story in order of time: its tasks, its schedule, and the faults meanwhile. */
export function explainer(history: History, outages: Outage[]) {
  const lives = livesOf(history);
  const names = new Map(history.heartbeats.map(({ worker, name }) => [worker, name]));
  const on = (worker?: string) => (worker ? ` on ${names.get(worker) ?? '?'} (${worker})` : '');

  function storyOfTask(id: string): [number, string][] {
    const lines = history.tries.filter(({ task }) => task === id);
    const isLast = (line: (typeof lines)[0]) => line === lines.findLast(({ token }) => token === line.token);
    return [
      ...(lives.get(id) ?? []).map(({ time, value }, index): [number, string] => {
        const { state, tries, worker, last_err, type, queue, max_tries } = value;
        const error = last_err && state !== 'active' ? `: ${last_err}` : '';
        const kind = index === 0 ? `; ${type} in ${queue}, ${max_tries} tries at most` : '';
        return [time, `${id} stored as ${state}, try ${tries}${on(worker)}${error}${kind}`];
      }),
      ...lines
        .filter((line) => line.event !== 'stored' && (line.event !== 'alive' || isLast(line)))
        .map(({ at, event, worker, outcome, reason, ...line }): [number, string] => [
          at,
          `${line.task} try ${line.try} ${event}${on(worker)} ${outcome ?? reason ?? ''}`,
        ]),
    ];
  }

  function storyOfSchedule(name: string | undefined, from: number, to: number): [number, string][] {
    const told = (what: string, all: History['runs']) =>
      all
        .filter(({ key, time }) => key === name && time >= from - 2 * AFTERMATH && time <= to + 6 * AFTERMATH)
        .map(({ time, value }): [number, string] => [time, `${name} ${what} ${JSON.stringify(value) ?? 'deleted'}`]);
    return [...told('definition', history.revisions), ...told('run', history.runs)];
  }

  return (breach: string) => {
    const events = [...new Set(breach.match(TASK_ID))].flatMap(storyOfTask);
    const times = [...events.map(([time]) => time), ...(breach.match(INSTANT) ?? []).map(Date.parse)];
    const [first, last] = [Math.min(...times), Math.max(...times)];
    events.push(...storyOfSchedule(/^schedule (\S+):/.exec(breach)?.[1], first, last));
    for (const { what, from, to } of outages) {
      if (from <= last && to >= first - AFTERMATH) events.push([from, `FAULT ${what}, until ${timeOf(to)}`]);
    }
    return [breach, ...events.sort(([a], [b]) => a - b).map(([time, text]) => `    ${timeOf(time)} ${text}`)].join(
      '\n',
    );
  };
}

const timeOf = (time: number) => iso(time).slice(11, 23);
