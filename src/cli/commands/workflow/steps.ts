/** The steps of a workflow or a run as lines for a terminal: the graph on the left, and columns beside it. */

import { formatDuration } from '../../../base/duration.js';
import { printable } from '../../../base/text.js';
import type { WorkflowStep } from '../../../client/tasks/steps.js';
import type { GraphStep } from '../../../model/graph.js';
import { DEFAULT_QUEUE } from '../../../model/names.js';
import { isFinished } from '../../../model/task.js';
import type { WorkflowRecord } from '../../../model/workflow.js';
import { hint } from '../../output.js';
import { stateText } from '../../state.js';
import { strlen } from '../../table.js';
import { drawLanes } from './lanes.js';

/** Of steps that run side by side, more than this many are folded to half as many. */
const MOST_SIDE_BY_SIDE = 20;
const MOST_NEEDS_NAMED = 3;
const GAP = '  ';

interface Row {
  mark: string;
  /** A single one runs on over the other columns. */
  cells: string[];
  /** Goes below the table when there is no room for the last column. */
  footnote?: string;
}

interface Layout<Step> {
  head: string[];
  /** The columns that give way on a narrow terminal, in that order. */
  spare: string[];
  rowOf(step: Step): Row;
  /** Steps of a lower rank are the last to be folded away. */
  rankOf?(step: Step): number;
  summarize?(folded: Step[]): string;
}

interface View {
  all?: boolean;
  /** Of the terminal. A line that wraps would break the drawing. */
  width?: number;
}

export interface RunView extends View {
  now: number;
  /** Makes an error fit to show. */
  mask(error: string): string;
}

export function runLines(steps: readonly WorkflowStep[], { now, mask, ...view }: RunView): string[] {
  return linesOf(steps, view, {
    head: ['Step', 'State', 'Tries', 'Duration', 'Task', 'Needs', 'Error'],
    spare: ['Error', 'Needs', 'Task'],
    rowOf(step) {
      const mark = markOf(step);
      const error = step.state === 'complete' ? '' : printable(mask(step.error ?? ''));
      const duration = durationOf(step, step.state === 'active', now) ?? '';
      return {
        mark,
        cells: [
          step.name,
          stateOf(step),
          String(step.tries || ''),
          duration,
          step.taskId,
          needsOf(step.needs, step.ignoreFailures),
          error,
        ],
        // The error of a step that was unreachable or cancelled only repeats its state.
        footnote: error && mark !== '○' ? `${mark} ${step.name}: ${error}` : undefined,
      };
    },
    rankOf: (step) => '✖◐○●'.indexOf(markOf(step)),
    summarize: (folded) => `: ${tally(folded)}`,
  });
}

export function definitionLines({ steps, queue = DEFAULT_QUEUE }: WorkflowRecord, view: View): string[] {
  return linesOf(steps, view, {
    head: ['Step', 'Task Type', 'Queue', 'Needs'],
    spare: ['Needs'],
    rowOf: (step) => ({
      mark: '○',
      cells: [step.name, step.type, step.queue ?? queue, needsOf(step.needs, step.ignores)],
    }),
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

function stateOf({ state, cancelled, tries, error }: WorkflowStep): string {
  if (cancelled) return 'cancelled';
  return state === 'removed' ? state : stateText({ state, tries, last_err: error });
}

function markOf({ state, cancelled }: WorkflowStep): string {
  if (state === 'complete') return '●';
  if (state === 'active' || state === 'retry') return '◐';
  return state !== 'removed' && state !== 'unreachable' && !cancelled && isFinished(state) ? '✖' : '○';
}

function needsOf(needs: readonly string[] = [], ignores: readonly string[] = []): string {
  const named = needs.slice(0, needs.length > MOST_NEEDS_NAMED ? MOST_NEEDS_NAMED - 1 : undefined);
  const list = named.map((need) => (ignores.includes(need) ? `${need} (may fail)` : need)).join(', ');
  return named.length < needs.length ? `${list} and ${needs.length - named.length} more` : list;
}

function linesOf<Step extends GraphStep>(steps: readonly Step[], { all, width }: View, layout: Layout<Step>): string[] {
  const lines = drawLanes(steps, (group) =>
    all || group.length <= MOST_SIDE_BY_SIDE ? group.map(layout.rowOf) : fold(group, layout),
  );
  const table = lines.flatMap(({ row }) => (row && row.cells.length > 1 ? [row.cells] : []));
  const drawn = lines[0]?.drawing.length ?? 0;
  const widths = fitColumns(table, layout, (width || Infinity) - drawn);
  const columns = (cells: string[]): string[] =>
    cells.flatMap((cell, column) => (widths[column] ? cell.padEnd(widths[column]) : []));
  const head = { drawing: ' '.repeat(drawn), row: { cells: layout.head } };
  const footnotes = widths.at(-1) ? [] : lines.flatMap(({ row }) => row?.footnote ?? []);
  return [
    ...[head, ...lines].map(({ drawing, row }) => [drawing, ...columns(row?.cells ?? [])].join(GAP).trimEnd()),
    ...(footnotes.length > 0 ? ['', ...footnotes] : []),
  ];
}

/** The width of each column. It is 0 for one that is empty, or spare and without room. */
function fitColumns<Step>(table: string[][], { head, spare }: Layout<Step>, room: number): number[] {
  const widths = head.map((title, column) => {
    const widest = Math.max(...table.map((cells) => strlen(cells[column] ?? '')));
    return widest && Math.max(widest, title.length);
  });
  for (const title of spare) {
    if (widths.reduce((sum, width) => sum + (width && width + GAP.length), 0) > room) widths[head.indexOf(title)] = 0;
  }
  return widths;
}

function fold<Step>(group: Step[], { rowOf, rankOf = () => 0, summarize }: Layout<Step>): Row[] {
  const kept = new Set([...group].sort((a, b) => rankOf(a) - rankOf(b)).slice(0, MOST_SIDE_BY_SIDE / 2));
  const folded = group.filter((step) => !kept.has(step));
  const rest = hint(`and ${folded.length} more${summarize?.(folded) ?? ''}; "ajc workflow view --all" lists them`);
  return [...group.filter((step) => kept.has(step)).map(rowOf), { mark: '⋮', cells: [rest] }];
}
