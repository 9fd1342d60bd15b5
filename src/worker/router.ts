import { AjcError, invalid } from '../base/errors.js';
import { quote } from '../base/text.js';
import type { Handler, HandlerContext, TryContext } from '../model/handler.js';
import { checkName } from '../model/names.js';
import type { Task } from '../model/task-view.js';

/** Wraps every try. It calls `next` to go on, and returns the result. The first in a list is the outermost. */
export type Middleware = (task: Task, context: HandlerContext, next: () => Promise<unknown>) => unknown;

// A method's parameters are compared both ways, so a handler may declare its payload, and an inline one gets `unknown`.
type AnyHandler = { handle(task: Task, context: HandlerContext): unknown }['handle'];

/** Handlers by task type, or by the start of one. The empty type takes every task that no other takes. */
export type Handlers = Record<string, AnyHandler>;

const MOST_TYPES_NAMED = 10;

/** Finds the handler for a task and runs it inside the middleware. */
export class Router {
  readonly types: string[];
  private readonly routes: Map<string, Handler>;
  /** The lengths of the registered types, longest first. */
  private readonly lengths: number[];

  constructor(
    handlers: Handlers,
    private readonly middleware: readonly Middleware[] = [],
  ) {
    checkHandlers(handlers);
    checkMiddleware(middleware);
    this.routes = new Map(Object.entries(handlers));
    this.types = [...this.routes.keys()].sort();
    this.lengths = [...new Set(this.types.map((type) => type.length))].sort((a, b) => b - a);
  }

  run(task: Task, context: TryContext): Promise<unknown> {
    return this.runFrom(0, task, context);
  }

  private async runFrom(index: number, task: Task, context: TryContext): Promise<unknown> {
    const middleware = this.middleware[index];
    if (middleware) return middleware(task, context, () => this.runFrom(index + 1, task, context));
    return this.handlerFor(task.type)(task, context);
  }

  has(type: string): boolean {
    return this.lengths.some((length) => this.routes.has(type.slice(0, length)));
  }

  private handlerFor(type: string): Handler {
    for (const length of this.lengths) {
      const handler = this.routes.get(type.slice(0, length));
      if (handler) return handler;
    }
    const named = this.types.slice(0, MOST_TYPES_NAMED).map(quote).join(', ');
    const rest = this.types.length > MOST_TYPES_NAMED ? ` and ${this.types.length - MOST_TYPES_NAMED} more` : '';
    throw new AjcError('not_found', `no handler for task type ${quote(type)}: this worker handles ${named}${rest}`, {
      reason: 'handler_not_found',
    });
  }
}

export function checkHandlers(handlers: unknown): asserts handlers is Handlers {
  const field = 'handlers';
  const isMap = typeof handlers === 'object' && handlers !== null && !Array.isArray(handlers);
  const entries = isMap ? Object.entries(handlers) : [];
  if (entries.length === 0) {
    throw invalid('no handlers: give an object that maps task types to functions, as in { "email:new": send }', {
      field,
    });
  }
  for (const [type, handler] of entries) {
    if (type.endsWith('*')) {
      throw invalid(`${quote(type)} is not a valid task type: leave out the "*", as every type is a prefix`, { field });
    }
    if (type !== '') checkName(type, 'task type', field);
    if (typeof handler !== 'function') throw invalid(`the handler for ${quote(type)} is not a function`, { field });
  }
}

export function checkMiddleware(middleware: unknown): asserts middleware is Middleware[] {
  if (!Array.isArray(middleware) || middleware.some((entry) => typeof entry !== 'function')) {
    throw invalid('middleware must be an array of functions (task, context, next)', { field: 'middleware' });
  }
}
