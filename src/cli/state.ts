import { shorten } from '../base/text.js';
import { standingOf } from '../model/standing.js';
import type { Cell } from './table.js';

/** A task's state in plain words on a terminal. Anywhere else it is the stored one, which scripts look for. */
export function stateText(task: Parameters<typeof standingOf>[0]): string {
  return process.stdout.isTTY ? standingOf(task) : task.state;
}

export function stateCell(task: Parameters<typeof standingOf>[0]): Cell {
  const text = stateText(task);
  return { text, brief: text.replace(' its ', ' ') };
}

/** In brief a command's error is what the command said, or a narrow column would hold only the words before that. */
export function errorCell(masked: string, limit: number): Cell {
  return { text: shorten(masked, limit), brief: shorten(masked.replace(/^command exited with code \d+: /, ''), limit) };
}
