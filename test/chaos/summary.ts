import { groupBy, type History } from './checker/history.js';

interface Circumstances {
  seconds: number;
  faults: Record<string, number>;
  /** How many writes the task stream stored, seen or not. */
  writesStored: number;
}

/** The figures of a run, which show how much the checker had to check. */
export function summarize(history: History, { seconds, faults, writesStored }: Circumstances): string {
  const { runs, records, writes, tries, accepted, edits } = history;
  const slots: Record<string, number> = {};
  for (const { value } of runs) slots[value.outcome] = (slots[value.outcome] ?? 0) + (value.count ?? 1);
  const states = [...groupBy(records, ({ value }) => value.state)].map(([state, tasks]) => [state, tasks.length]);
  const seen = new Set([...writes, ...records].map(({ sequence }) => sequence)).size;
  const late = runs.flatMap(({ value }) => (value.task ? [value.late] : [])).sort((a, b) => a - b);
  const lateAt = (share: number) => `${(late[Math.floor(share * (late.length - 1))] / 1000).toFixed(2)} s`;
  const having = (field: string) => records.filter(({ value }) => value[field]).length;
  const retried = records.filter(({ value }) => value.steps && value.round).length;
  return [
    `duration    ${Math.round(seconds)} s`,
    `faults      ${tally(faults)}`,
    `slots       ${tally(slots)}`,
    `fired late  median ${lateAt(0.5)}, p90 ${lateAt(0.9)}, most ${lateAt(1)}`,
    `tasks       ${tally(Object.fromEntries(states))}`,
    `workflows   ${having('steps')} runs, ${retried} of them retried; ${having('step')} steps; ${having('follows')} follow-ups`,
    `accepted    ${accepted.length} ad-hoc tasks and runs, ${edits.length} edits`,
    `tries       ${tries.filter(({ event }) => event === 'started').length}`,
    `writes      ${seen} of the task stream's ${writesStored} seen`,
  ].join('\n');
}

function tally(counts: Record<string, number>) {
  const entries = Object.entries(counts).sort();
  const total = entries.reduce((sum, [, count]) => sum + count, 0);
  return total === 0 ? '0' : `${total}: ${entries.map(([kind, count]) => `${count} ${kind}`).join('; ')}`;
}
