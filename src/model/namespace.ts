import { invalid } from '../base/errors.js';
import type { LogFields, Logger, LogMethod } from '../base/logger.js';
import { quote } from '../base/text.js';

/** With the longest name of a queue, a stream's name then stays within the broker's 255 characters. */
export const MAX_NAMESPACE_LENGTH = 32;

/**
 * There is no `_`, so the first one after a namespace in a stream's name always ends it. There are no capitals, because
 * a stream is a directory, and some file systems take `Shop` and `shop` for the same.
 */
const NAMESPACE = /^[a-z0-9][a-z0-9-]*$/;

/** Returns a namespace, or says why the text is not one. The empty text is no namespace. */
export function checkNamespace(text: string | undefined, field = 'namespace'): string | undefined {
  if (text === undefined || text === '') return undefined;
  if (typeof text === 'string' && text.length <= MAX_NAMESPACE_LENGTH && NAMESPACE.test(text)) return text;
  const rule = `use at most ${MAX_NAMESPACE_LENGTH} lowercase letters, digits and "-", and do not begin with "-"`;
  throw invalid(`${field} ${quote(String(text))} is not valid: ${rule}`, { field, reason: 'namespace_invalid' });
}

/** The namespace that was given, or else the one in the environment. */
export function chooseNamespace(given: string | undefined): string | undefined {
  return given === undefined ? checkNamespace(process.env.AJC_NAMESPACE, 'AJC_NAMESPACE') : checkNamespace(given);
}

/** A command line that acts on the namespace. */
export function commandIn(namespace: string | undefined, args: string): string {
  return namespace ? `ajc --namespace ${namespace} ${args}` : `ajc ${args}`;
}

/** Makes each command that a hint quotes, as in `run "ajc apply"`, act on the namespace. It may be applied twice. */
export function hintIn(namespace: string | undefined, hint: string): string {
  return namespace
    ? hint.replace(/(?<=^| )"ajc (?=[a-z][^"]*")(?![^"]*--(help|namespace))/g, `"ajc --namespace ${namespace} `)
    : hint;
}

/** A logger whose lines name the namespace. The messages of its children, such as a handler's, are left as they are. */
export function loggerIn(namespace: string | undefined, logger: Logger): Logger {
  if (!namespace) return logger;
  const log = logger.child({ namespace });
  const method =
    (level: Exclude<keyof Logger, 'child'>): LogMethod =>
    (first: string | LogFields, message: string = '') =>
      typeof first === 'string' ? log[level](hintIn(namespace, first)) : log[level](first, hintIn(namespace, message));
  return {
    debug: method('debug'),
    info: method('info'),
    warn: method('warn'),
    error: method('error'),
    child: (fields) => log.child(fields),
  };
}
