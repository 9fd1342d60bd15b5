import { readCall } from '../../base/log-call.js';
import type { LogFields, Logger } from '../../base/logger.js';
import { maskSecrets } from '../../base/mask.js';

type Level = Exclude<keyof Logger, 'child'>;

/** A logger that passes each line on to the worker's, and also gives it to `keep` as text. */
export function taskLogger(
  outer: Logger,
  keep: (level: Level, line: string) => void,
  secretKeys: readonly string[] | undefined,
  bindings: LogFields = {},
): Logger {
  const method =
    (level: Level) =>
    (...parts: unknown[]): void => {
      Reflect.apply(outer[level], outer, parts);
      const { fields, message } = readCall(parts, bindings);
      const details = Object.keys(fields).length > 0 ? jsonOf(maskSecrets(fields, secretKeys)) : '';
      keep(level, `${[message, details].filter(Boolean).join(' ')}\n`);
    };
  return {
    debug: method('debug'),
    info: method('info'),
    warn: method('warn'),
    error: method('error'),
    child: (fields) => taskLogger(outer.child(fields), keep, secretKeys, { ...bindings, ...fields }),
  };
}

function jsonOf(fields: unknown): string {
  return JSON.stringify(fields, (_, value: unknown) => (typeof value === 'bigint' ? String(value) : value));
}
