import { invalid } from '../base/errors.js';
import { isObject } from '../base/shape.js';
import { quote, suggestion } from '../base/text.js';
import type { Task } from '../model/task-view.js';

/** Functions that a worker calls around each try. */
export interface WorkerHooks {
  onStart?(task: Task): unknown;
  onSuccess?(task: Task, result: unknown): unknown;
  onFailure?(task: Task, error: unknown): unknown;
  onTimeout?(task: Task): unknown;
}

const HOOK_NAMES: readonly (keyof WorkerHooks)[] = ['onStart', 'onSuccess', 'onFailure', 'onTimeout'];

export function checkHooks(hooks: unknown): asserts hooks is WorkerHooks {
  const field = 'hooks';
  const known = HOOK_NAMES.join(', ');
  if (!isObject(hooks)) throw invalid(`hooks must be an object with any of ${known}`, { field });
  for (const [name, hook] of Object.entries(hooks)) {
    if (!HOOK_NAMES.some((hookName) => hookName === name)) {
      throw invalid(`${quote(name)} is not a hook${suggestion(name, HOOK_NAMES) || `; use ${known}`}`, { field });
    }
    if (hook !== undefined && typeof hook !== 'function')
      throw invalid(`the hook ${name} is not a function`, { field });
  }
}
