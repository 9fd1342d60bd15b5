import { messageOf } from '../../base/errors.js';
import { quote, suggestion } from '../../base/text.js';
import type { Handler } from '../../model/handler.js';
import { checkHooks, type WorkerHooks } from '../hooks.js';
import { checkHandlers, checkMiddleware, type Handlers, type Middleware } from '../router.js';
import { type Exports, importModule, moduleError } from './import-module.js';

export interface HandlerModule {
  handlers: Handlers;
  middleware?: Middleware[];
  hooks?: WorkerHooks;
}

/** Loads a module whose default export maps task types to handlers. It may also export `middleware` and `hooks`. */
export async function loadHandlerModule(path: string): Promise<HandlerModule> {
  const exports = await importModule(path);
  if (!isObject(exports.default)) {
    throw moduleError(
      path,
      'its default export must map task types to functions: export default { "email:new": send }',
    );
  }
  // CommonJS has one object for everything that it exports. A function under either name is still a handler.
  const entries = Object.entries(exports.default);
  const isExtra = ([name, value]: [string, unknown]): boolean =>
    (name === 'middleware' || name === 'hooks') && typeof value !== 'function';
  const handlers = Object.fromEntries(entries.filter((entry) => !isExtra(entry)));
  const extras = Object.fromEntries(entries.filter(isExtra));
  const named = (name: string): unknown => (exports[name] === handlers[name] ? undefined : exports[name]);
  const { middleware = named('middleware'), hooks = named('hooks') } = extras;
  try {
    checkHandlers(handlers);
    if (middleware !== undefined) checkMiddleware(middleware);
    if (hooks !== undefined) checkHooks(hooks);
    return { handlers, middleware, hooks };
  } catch (error) {
    throw moduleError(path, messageOf(error), error);
  }
}

/** Loads one exported function as a handler. */
export async function loadModuleHandler(path: string, exportName = 'default'): Promise<Handler> {
  const exports = await importModule(path);
  // Node finds the named exports of CommonJS by reading its source, and misses some.
  const members = isObject(exports.default) || typeof exports.default === 'function' ? exports.default : {};
  const functions = new Map(
    Object.entries({ ...members, ...exports }).filter(([, value]) => typeof value === 'function'),
  );
  const handler = functions.get(exportName);
  if (handler) return handler as Handler;
  const names = [...functions.keys()];
  const advice = suggestion(exportName, names) || (names.length > 0 ? `; it has ${names.map(quote).join(', ')}` : '');
  throw moduleError(path, `it exports no function named ${quote(exportName)}${advice}`);
}

function isObject(value: unknown): value is Exports {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}
