import { amount, flag, listOf, optional, Shape } from '../base/shape.js';
import { hashOf } from './id.js';
import { isName } from './names.js';
import type { TaskRecord } from './task.js';
import { isWorkflowRun } from './workflow.js';

/** A task's place among those that share its concurrency key. */
export interface Turn {
  /** The hash of the key. */
  key: string;
  limit: number;
  /** It has been started before, and so goes ahead of those that have not. */
  resumed?: boolean;
}

export const turnShape = new Shape<Turn>({ key: isName, limit: amount, resumed: optional(flag) });

/** Lets one task run under a concurrency key. It is stored before the task is claimed. */
export interface Permit {
  task: string;
  /** Of the record that may be claimed. */
  sequence: number;
}

export const permitsShape = new Shape<{ permits: Permit[] }>({
  permits: listOf(new Shape<Permit>({ task: isName, sequence: amount }).fits),
});

/** Undefined for a task that has no concurrency key. A workflow's run only hands its key to its steps. */
export function turnOf(task: TaskRecord): Turn | undefined {
  if (task.concurrency_key === undefined || isWorkflowRun(task)) return undefined;
  const resumed = task.tried === undefined ? undefined : true;
  return { key: hashOf(task.concurrency_key), limit: Math.max(1, task.concurrency_limit ?? 1), resumed };
}
