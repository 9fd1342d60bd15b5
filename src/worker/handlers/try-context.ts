import { invalid } from '../../base/errors.js';
import type { HandlerContext, TryContext } from '../../model/handler.js';

/** The context that a worker passed, which the public `Handler` type shows only a part of. */
export function asTryContext(context: HandlerContext, kind: string): TryContext {
  const candidate: Partial<TryContext> | undefined = context;
  if (candidate?.record === undefined || typeof candidate.keepOutput !== 'function') {
    throw invalid(`the ${kind} handler must be run by a worker: pass it the task and the context, unchanged`);
  }
  return context as TryContext;
}
