import { groupBy, type History } from './checker/history.js';
import { Terms } from './checker/spans.js';

interface Circumstances {
  seconds: number;
  /** Seconds from the end of the last fault to the end of all work. */
  settling: number;
  /** How often a task killed its worker. */
  crashes: number;
  faults: Record<string, number>;
  /** How many writes the task stream stored, seen or not. */
  writesStored: number;
}

/** The figures of a run, which show how much the checker had to check. */
export function summarize(history: History, circumstances: Circumstances): string {
  const { seconds, settling, faults, crashes, writesStored } = circumstances;
  const { records, writes, accepted, edits } = history;
  const { incidents = [], messages = [] } = history.alerts ?? {};
  const spans = new Terms(history).spans();
  const count = (has: (span: (typeof spans)[0]) => unknown) => spans.filter(has).length;
  const states = [...groupBy(records, ({ value }) => value.state)].map(([state, tasks]) => [state, tasks.length]);
  const seen = new Set([...writes, ...records].map(({ sequence }) => sequence)).size;
  const lateAt = (share: number) => lateness(history, share);
  const having = (field: string) => records.filter(({ value }) => value[field]).length;
  const retried = records.filter(({ value }) => value.steps && value.round).length;
  return [
    `duration    ${Math.round(seconds)} s, and ${Math.round(settling)} s for the work to end`,
    `faults      ${tally(faults)}`,
    `slots       ${tally(slotsByOutcome(history))}`,
    `fired late  median ${lateAt(0.5)}, p90 ${lateAt(0.9)}, most ${lateAt(1)}`,
    `tasks       ${tally(Object.fromEntries(states))}`,
    `workflows   ${having('steps')} runs, ${retried} of them retried; ${having('step')} steps; ${having('follows')} follow-ups`,
    `accepted    ${accepted.length} ad-hoc tasks and runs, ${edits.length} edits`,
    `tries       ${spans.length}: ${count((span) => span.command)} commands; ${count((span) => span.outcome === 'aborted')} aborted; ${crashes} killed their worker; ${count((span) => span.forfeited < span.until)} ran on past their rescue time`,
    `options     ${having('exclusive')} exclusive tasks; ${having('at_most_once')} at most once; ${having('key')} with a key`,
    `alerts      ${tally(Object.fromEntries([...groupBy(incidents, ({ value }) => value.alert.kind)].map(([kind, all]) => [kind, all.length])))}; in ${messages.length} messages, ${messages.length - new Set(messages.map(({ id }) => id)).size} of them repeats`,
    `writes      ${seen} of the task stream's ${writesStored} seen`,
  ].join('\n');
}

/** One line with the figures that docs/reliability.md has in its table. */
export function tableRow(history: History, seed: number, faults: number, breaches: number): string {
  const { fired = 0, skipped = 0, missed = 0 } = slotsByOutcome(history);
  const commands = history.tries.filter(({ command }) => command).length;
  const counts = { faults, fired, skipped, missed, tasks: history.records.length, commands };
  const figures = Object.entries(counts).map(([name, count]) => `${count.toLocaleString('en-US')} ${name}`);
  return [`RESULT seed ${seed}`, ...figures, `median lateness ${lateness(history, 0.5)}`, `${breaches} breaches`].join(
    ' | ',
  );
}

function slotsByOutcome({ runs }: History) {
  const slots: Record<string, number> = {};
  for (const { value } of runs) slots[value.outcome] = (slots[value.outcome] ?? 0) + (value.count ?? 1);
  return slots;
}

function lateness({ runs }: History, share: number) {
  const late = runs.flatMap(({ value }) => (value.task ? [value.late] : [])).sort((a, b) => a - b);
  return `${(late[Math.floor(share * (late.length - 1))] / 1000).toFixed(2)} s`;
}

function tally(counts: Record<string, number>) {
  const entries = Object.entries(counts).sort();
  const total = entries.reduce((sum, [, count]) => sum + count, 0);
  return total === 0 ? '0' : `${total}: ${entries.map(([kind, count]) => `${count} ${kind}`).join('; ')}`;
}
