import { invalid } from '../../base/errors.js';
import { writeJson } from '../../base/json-text.js';
import type { HandlerContext, TryContext } from '../../model/handler.js';

/** The context that a worker passed, which the public `Handler` type shows only a part of. */
export function asTryContext(context: HandlerContext, kind: string): TryContext {
  const candidate: Partial<TryContext> | undefined = context;
  if (candidate?.record === undefined || typeof candidate.keepOutput !== 'function') {
    throw invalid(`the ${kind} handler must be run by a worker: pass it the task and the context, unchanged`);
  }
  return context as TryContext;
}

/** The claimed record as JSON. The worker writes it where it can, since a handler may come from another copy of ajc. */
export function recordText(context: TryContext): string {
  return context.recordText ?? writeJson(context.record);
}
