/** The steps of a workflow or a run as lines for a terminal: the graph on the left, and columns beside it. */
import type { WorkflowStep } from '../../../client/workflows/view.js';
import { formatDuration } from '../../../model/duration.js';
import type { GraphStep } from '../../../model/graph.js';
import { isFinished } from '../../../model/task.js';
import type { WorkflowRecord } from '../../../model/workflow.js';
import { drawLanes } from './lanes.js';

/** Of steps that run side by side, more than this many are folded to half as many. */
const MOST_SIDE_BY_SIDE = 20;
const MOST_NEEDS_NAMED = 3;

interface Row {
  mark: string;
  /** A single one runs on over the other columns. */
  cells: string[];
}

interface Layout<Step> {
  head: string[];
  rowOf(step: Step): Row;
  /** Steps of a lower rank are the last to be folded away. */
  rankOf?(step: Step): number;
  summarize?(folded: Step[]): string;
}

export interface RunView {
  all?: boolean;
  now: number;
  /** Makes an error fit to show. */
  mask(error: string): string;
}

export function runLines(steps: readonly WorkflowStep[], { all, now, mask }: RunView): string[] {
  return linesOf(steps, all, {
    head: ['Step', 'State', 'Tries', 'Duration', 'Task', 'Needs', 'Error'],
    rowOf: (step) => ({
      mark: markOf(step),
      cells: [
        step.name,
        stateOf(step),
        String(step.tries || ''),
        durationOf(step, step.state === 'active', now) ?? '',
        step.taskId,
        needsOf(step),
        step.state === 'complete' ? '' : mask(step.error ?? ''),
      ],
    }),
    rankOf: (step) => '✖◐○●'.indexOf(markOf(step)),
    summarize: (folded) => `: ${tally(folded)}`,
  });
}

/** `queue` is that of a step that names none. */
export function definitionLines({ steps }: WorkflowRecord, queue: string, all: boolean | undefined): string[] {
  return linesOf(steps, all, {
    head: ['Step', 'Task Type', 'Queue', 'Needs'],
    rowOf: (step) => ({ mark: '○', cells: [step.name, step.type, step.queue ?? queue, needsOf(step)] }),
  });
}

/** How many steps are in each state, as in `3 complete, 1 active`. */
export function tally(steps: readonly WorkflowStep[]): string {
  const counts = new Map<string, number>();
  for (const state of steps.map(stateOf)) counts.set(state, (counts.get(state) ?? 0) + 1);
  return Array.from(counts, ([state, count]) => `${count} ${state}`).join(', ');
}

/** Of a run, or of a step's latest try. */
export function durationOf(
  { startedAt, finishedAt }: Pick<WorkflowStep, 'startedAt' | 'finishedAt'>,
  running: boolean,
  now: number,
): string | undefined {
  const end = running ? now : finishedAt?.getTime();
  return startedAt && end !== undefined
    ? formatDuration(Math.max(0, Math.round(end - startedAt.getTime())))
    : undefined;
}

function stateOf({ state, cancelled }: WorkflowStep): string {
  return cancelled ? 'cancelled' : state;
}

function markOf({ state, cancelled }: WorkflowStep): string {
  if (state === 'complete') return '●';
  if (state === 'active' || state === 'retry') return '◐';
  return state !== 'removed' && state !== 'unreachable' && !cancelled && isFinished(state) ? '✖' : '○';
}

function needsOf({ needs = [], ignores = [] }: GraphStep): string {
  const named = needs.slice(0, needs.length > MOST_NEEDS_NAMED ? MOST_NEEDS_NAMED - 1 : undefined);
  const list = named.map((need) => (ignores.includes(need) ? `${need} (may fail)` : need)).join(', ');
  return named.length < needs.length ? `${list} and ${needs.length - named.length} more` : list;
}

function linesOf<Step extends GraphStep>(
  steps: readonly Step[],
  all: boolean | undefined,
  layout: Layout<Step>,
): string[] {
  const lines = drawLanes(steps, (group) =>
    all || group.length <= MOST_SIDE_BY_SIDE ? group.map(layout.rowOf) : fold(group, layout),
  );
  const table = lines.flatMap(({ row }) => (row && row.cells.length > 1 ? [row.cells] : []));
  const widest = layout.head.map((_, column) => Math.max(...table.map((cells) => cells[column]?.length ?? 0)));
  // A column with nothing in it is left out.
  const columns = (cells: string[]): string[] =>
    cells.flatMap((cell, column) => {
      const [width = 0, title = ''] = [widest[column], layout.head[column]];
      return width === 0 ? [] : cell.padEnd(Math.max(width, title.length));
    });
  const head = { drawing: ' '.repeat(lines[0]?.drawing.length ?? 0), row: { cells: layout.head } };
  return [head, ...lines].map(({ drawing, row }) => [drawing, ...columns(row?.cells ?? [])].join('  ').trimEnd());
}

function fold<Step>(group: Step[], { rowOf, rankOf = () => 0, summarize }: Layout<Step>): Row[] {
  const kept = new Set([...group].sort((a, b) => rankOf(a) - rankOf(b)).slice(0, MOST_SIDE_BY_SIDE / 2));
  const folded = group.filter((step) => !kept.has(step));
  const rest = `and ${folded.length} more${summarize?.(folded) ?? ''}; "ajc workflow view --all" lists them`;
  return [...group.filter((step) => kept.has(step)).map(rowOf), { mark: '⋮', cells: [rest] }];
}
