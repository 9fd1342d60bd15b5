/** Which facts are news. A fact is often seen twice, since a new leader reads again what the last had not marked as read. */
import { DAY } from '../base/duration.js';
import type { AlertKind, AlertRecord, Condition } from '../model/alert.js';

/** A trouble that lasts is told again after this long. */
const REMINDER = DAY;
const MOST_STOPPING = 20;

export const UNTROUBLED: Condition = { open: {}, since: 0 };

/** Something that has happened, and may deserve an alert. */
export interface Fact {
  /** The key of what it is about: a schedule, the tasks of one type, or the system. */
  subject: string;
  kind: AlertKind;
  time: number;
  /**
   * Set where each task counts, as for failed tasks that have no schedule: the sequence of its record, or `Infinity` for
   * one that was removed unread. Any other fact begins or ends a trouble.
   */
  sequence?: number;
  /** Of a task that counts: its id and when it ended, and whether its record will be written once more. */
  ending?: { key: string; again: boolean };
  /** Called only for news, since it may read the task's logs. `count` is how many facts the alert stands for. */
  describe(count: number, before: Condition): Promise<Omit<AlertRecord, 'id' | 'kind' | 'time'>>;
}

/** The condition after a fact, or undefined when the fact is no news. */
export function after(condition: Condition, { kind, time, sequence, ending }: Fact): Condition | undefined {
  const { open, since, counted: [countedAt = 0, countedTo = 0] = [] } = condition;
  if (sequence === Infinity) return condition;
  if (sequence !== undefined) {
    // A stream that was made again has earlier sequences, but later times.
    if (sequence <= countedTo && time <= countedAt) return undefined;
    const { stopping = [] } = condition;
    if (ending && stopping.includes(ending.key)) return undefined;
    const noted = ending?.again && { stopping: [...stopping, ending.key].slice(-MOST_STOPPING) };
    return { ...condition, counted: [time, sequence], ...noted };
  }
  if (kind === 'recovered') {
    const began = Object.values(open);
    return began.length > 0 && began.every((each) => each <= time)
      ? { ...condition, open: {}, since: time }
      : undefined;
  }
  // A schedule can be paused again only after somebody has resumed it.
  const quietUntil = (open[kind] ?? -Infinity) + (kind === 'paused' ? 0 : REMINDER);
  return time <= since || time <= quietUntil ? undefined : { ...condition, open: { ...open, [kind]: time } };
}

/** The first alert that the facts of one subject call for. Those that count tasks are joined into one. */
export function nextAlert(
  before: Condition,
  facts: Fact[],
): { fact: Fact; count: number; condition: Condition; rest: Fact[] } | undefined {
  const index = facts.findIndex((each) => after(before, each));
  const fact = facts[index];
  if (!fact) return undefined;
  const alert = { fact, count: 1, condition: after(before, fact) ?? before, rest: [] as Fact[] };
  for (const later of facts.slice(index + 1)) {
    const joined = fact.sequence !== undefined && later.kind === fact.kind && after(alert.condition, later);
    if (joined) Object.assign(alert, { condition: joined, count: alert.count + 1 });
    else alert.rest.push(later);
  }
  return alert;
}
