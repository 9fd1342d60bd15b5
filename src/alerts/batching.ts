/** Which messages a destination's pending alerts become. Each group of alerts has an allowance, so a flood of one delays no other. */
import { SECOND } from '../base/duration.js';
import type { AlertRecord, DestinationRecord } from '../model/alert.js';

/** A group may send this many messages at once, and gains another with each `REFILL`. */
const ALLOWANCE = 10;
const REFILL = 15 * SECOND;
/** More alerts of a group than this are sent as one summary. */
const MOST_SINGLE = 5;
/** A message about many tasks, or about a schedule that flaps, is a sign of more to come, and so costs as much as this many. */
const NOISE_COST = 4;

type Spent = NonNullable<DestinationRecord['spent']>;

/** What is apt to be noisy is kept apart from a schedule's first trouble: tasks with no schedule, and schedules that flap. */
function groupOf({ kind, schedule, type, again }: AlertRecord): string {
  return again ? `${kind} again` : schedule === undefined && type !== undefined ? `${kind} tasks` : kind;
}

function costOf({ kind, count, again }: AlertRecord): number {
  return again || (count > 1 && kind !== 'missed') ? NOISE_COST : 1;
}

/**
 * Undefined while every pending group has used up its allowance, unless these are the `last` messages before a stop.
 * Otherwise all that is pending goes out, to keep its order.
 */
export function planMessages(
  pending: AlertRecord[],
  before: Spent,
  now: number,
  last = false,
): { summarized: string[]; spent: Spent } | undefined {
  const plan = { summarized: [] as string[], spent: { ...before } };
  let isDue = false;
  for (const group of new Set(pending.map(groupOf))) {
    const alerts = pending.filter((alert) => groupOf(alert) === group);
    const from = Math.max(now, group === 'test' ? 0 : (before[group] ?? 0));
    const left = Math.floor(ALLOWANCE - (from - now) / REFILL);
    const isSummary = alerts.length > Math.min(MOST_SINGLE, Math.max(1, left));
    const cost = isSummary ? NOISE_COST : alerts.reduce((sum, alert) => sum + costOf(alert), 0);
    isDue ||= left > 0 || last;
    if (isSummary) plan.summarized.push(group);
    plan.spent[group] = Math.min(from + cost * REFILL, now + (ALLOWANCE + NOISE_COST) * REFILL);
  }
  return isDue ? plan : undefined;
}

/** The alerts of each message, in the order to send them. The last word on a schedule is always its present state. */
export function messagesOf(pending: AlertRecord[], summarized: string[]): AlertRecord[][] {
  if (summarized.length === 0) return pending.map((alert) => [alert]);
  const lastWord = new Map(
    pending.filter(({ kind }) => kind !== 'succeeded').map((alert) => [alert.schedule ?? alert.type, alert]),
  );
  const current = pending.filter((alert) => alert.kind !== 'recovered' || lastWord.get(alert.schedule) === alert);
  const messages = [
    ...current.filter((alert) => !summarized.includes(groupOf(alert))).map((alert) => [alert]),
    ...summarized
      .map((group) => current.filter((alert) => groupOf(alert) === group))
      .filter((alerts) => alerts.length > 0),
  ];
  const isRecovery = (alerts: AlertRecord[]): number => Number(alerts[0]?.kind === 'recovered');
  return messages.sort((a, b) => isRecovery(a) - isRecovery(b));
}
