import type { Duration } from '../../base/duration.js';
import type { Row, RowsFor } from './row.js';
import { Table } from './table.js';
import { TASK_FIELDS } from './task.js';

/** What a workflow's step takes besides the options of its task. */
export interface StepOptions {
  /** The steps that must complete first. */
  needs?: readonly string[];
  /** Start even if these needs fail, or with `true` any of them. Their errors are in `task.workflow.errors`. */
  ignoreFailures?: boolean | readonly string[];
  /** Whether its handler gets the results of its needs, in `task.workflow.results`. Default: true. */
  loadDependencies?: boolean;
  /** How long to wait after its last need has finished. */
  delay?: Duration;
  /** No try starts later than this after the run was created. */
  deadline?: Duration;
}

export const STEP_FIELDS = new Table({
  needs: { kind: 'names', of: 'step name', help: 'the steps that must complete first' },
  ignoreFailures: {
    kind: 'flagOrNames',
    of: 'step name',
    stored: null,
    help: 'start even if these needs fail, or with true any of them',
  },
  loadDependencies: { kind: 'flag', default: true, help: 'whether its handler gets the results of its needs' },
  delay: { kind: 'duration', help: 'how long to wait after its last need has finished' },
  deadline: { kind: 'duration', min: 1, help: 'start no try later than this after the run was created' },
} as const satisfies RowsFor<StepOptions>);

/** The options of a task as a run or a step takes them: what they leave out is the workflow's, not the default. */
export const INHERITED_FIELDS = new Table(
  Object.fromEntries(
    Object.entries<Row>(TASK_FIELDS.rows).map(([name, row]) => [
      name,
      row.default ? { ...row, default: "the workflow's" } : row,
    ]),
  ) as typeof TASK_FIELDS.rows,
);
