/** Which messages a destination's pending alerts become. Each kind has an allowance, so a flood of one delays no other. */
import { SECOND } from '../base/duration.js';
import type { AlertKind, AlertRecord, DestinationRecord } from '../model/alert.js';

/** A kind may send this many messages at once, and gains another with each `REFILL`. */
const ALLOWANCE = 10;
const REFILL = 15 * SECOND;
/** More alerts of a kind than this are sent as one summary. */
const MOST_SINGLE = 5;
/** A message about many tasks is a sign of a flood, and so costs as much as this many. */
const SUMMARY_COST = 4;

type Spent = NonNullable<DestinationRecord['spent']>;

/** Undefined while every pending kind has used up its allowance. Otherwise all that is pending goes out, to keep its order. */
export function planMessages(
  pending: AlertRecord[],
  before: Spent,
  now: number,
): { summarized: AlertKind[]; spent: Spent } | undefined {
  const plan = { summarized: [] as AlertKind[], spent: { ...before } };
  let isDue = false;
  for (const kind of new Set(pending.map((alert) => alert.kind))) {
    const alerts = pending.filter((alert) => alert.kind === kind);
    const from = Math.max(now, kind === 'test' ? 0 : (before[kind] ?? 0));
    const left = Math.floor(ALLOWANCE - (from - now) / REFILL);
    const isSummary = alerts.length > Math.min(MOST_SINGLE, Math.max(1, left));
    const isFlood = isSummary || (kind !== 'missed' && alerts.some(({ count }) => count > 1));
    isDue ||= left > 0;
    if (isSummary) plan.summarized.push(kind);
    plan.spent[kind] =
      Math.min(from, now + ALLOWANCE * REFILL) +
      (isFlood ? Math.max(SUMMARY_COST, isSummary ? 0 : alerts.length) : alerts.length) * REFILL;
  }
  return isDue ? plan : undefined;
}

/** The alerts of each message, in the order to send them. The last word on a schedule is always its present state. */
export function messagesOf(pending: AlertRecord[], summarized: AlertKind[]): AlertRecord[][] {
  if (summarized.length === 0) return pending.map((alert) => [alert]);
  const lastWord = new Map(
    pending.filter(({ kind }) => kind !== 'succeeded').map((alert) => [alert.schedule ?? alert.type, alert]),
  );
  const current = pending.filter((alert) => alert.kind !== 'recovered' || lastWord.get(alert.schedule) === alert);
  const messages = [
    ...current.filter(({ kind }) => !summarized.includes(kind)).map((alert) => [alert]),
    ...summarized.map((kind) => current.filter((alert) => alert.kind === kind)).filter((alerts) => alerts.length > 0),
  ];
  const isRecovery = (alerts: AlertRecord[]): number => Number(alerts[0]?.kind === 'recovered');
  return messages.sort((a, b) => isRecovery(a) - isRecovery(b));
}
