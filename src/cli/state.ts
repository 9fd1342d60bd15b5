import { standingOf } from '../model/standing.js';

/** A task's state in plain words on a terminal. Anywhere else it is the stored one, which scripts look for. */
export function stateText(task: Parameters<typeof standingOf>[0]): string {
  return process.stdout.isTTY ? standingOf(task) : task.state;
}
