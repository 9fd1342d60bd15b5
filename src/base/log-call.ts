import { messageOf } from './errors.js';
import type { LogFields } from './logger.js';
import { withSourceNames } from './source-names.js';

const MOST_CAUSES = 5;
/** A field with one of these names gains a leading `_`, so that it cannot pass for the line's own. */
const RESERVED_FIELDS = ['level', 'time', 'msg'];

/** The arguments of a call to a logger. Handlers in plain JavaScript pass fields, errors and text in any order. */
export function readCall(parts: unknown[], bindings: LogFields): { fields: LogFields; message: string } {
  const entries = Object.entries(bindings);
  const words: string[] = [];
  for (const part of parts) {
    if (part instanceof Error) entries.push(['error', part]);
    else if (typeof part !== 'object' || part === null) words.push(messageOf(part));
    else if (Symbol.iterator in part || 'toJSON' in part) entries.push(['value', part]);
    else entries.push(...Object.entries(part));
  }
  const fields = entries.map(([key, value]) => [RESERVED_FIELDS.includes(key) ? `_${key}` : key, value]);
  return { fields: Object.fromEntries(fields), message: words.join(' ') };
}

/** An error's stack, followed by those of its causes. Each is cut to `mostLines`, so that the last cause still shows. */
export function stackOf(error: Error, mostLines = Infinity): string {
  const stacks: string[] = [];
  for (const left: unknown[] = [error]; left.length > 0 && stacks.length <= MOST_CAUSES; ) {
    const link = left.shift();
    const stack = link instanceof Error && typeof link.stack === 'string' ? link.stack : messageOf(link);
    stacks.push(stack.split('\n').slice(0, mostLines).join('\n'));
    if (link instanceof AggregateError && Array.isArray(link.errors)) left.push(...link.errors.slice(0, MOST_CAUSES));
    if (link instanceof Error && link.cause !== undefined) left.push(link.cause);
  }
  return withSourceNames(stacks.join('\ncaused by '));
}
