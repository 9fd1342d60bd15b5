import { isatty } from 'node:tty';
import pino from 'pino';
import { invalid } from '../base/errors.js';
import { readCall, stackOf } from '../base/log-call.js';
import type { LogFields, Logger } from '../base/logger.js';
import { maskSecrets, maskText } from '../base/mask.js';
import { printable, quote } from '../base/text.js';
import { textFormatter } from './log-text.js';

export interface LoggerOptions {
  /** The default is `text` on a terminal and `json` otherwise. */
  format?: 'text' | 'json';
  /** The default is `info`. */
  level?: string;
  /** Replaces `DEFAULT_SECRET_KEYS`. */
  secretKeys?: readonly string[];
}

const LOG_FORMATS = ['text', 'json'];
const LOG_LEVELS = ['debug', 'info', 'warn', 'error', 'silent'];

const STDERR = 2;
/** Lines are held while stderr refuses them, as on a full disk, up to this many bytes. */
const MAX_BACKLOG = 16 * 1024 * 1024;

/** A logger that writes to stderr before it returns, so that no line is lost at exit. */
export function createLogger(options: LoggerOptions = {}): Logger {
  const onTerminal = isatty(STDERR);
  const format = choose(options.format ?? (onTerminal ? 'text' : 'json'), LOG_FORMATS, 'format');
  const level = choose(options.level ?? 'info', LOG_LEVELS, 'level');
  const render =
    format === 'text' ? textFormatter(onTerminal && !process.env.NO_COLOR && process.env.TERM !== 'dumb') : escapeJson;
  // A log that cannot be written is no reason to stop the work.
  const stderr = pino.destination({ dest: STDERR, sync: true, maxLength: MAX_BACKLOG }).on('error', () => {});
  const sink = pino(
    {
      level,
      base: null,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
      serializers: { err: (value) => value },
    },
    { write: (line) => stderr.write(render(line)) },
  );
  return maskingLogger(sink, options.secretKeys, {});
}

function choose(given: string, allowed: readonly string[], what: string): string {
  const choice = given.toLowerCase();
  if (allowed.includes(choice)) return choice;
  throw invalid(`${quote(given)} is not a log ${what}: use one of ${allowed.join(', ')}`, { field: `log-${what}` });
}

/** JSON escapes only the first 32 control characters; a terminal acts on others too. */
function escapeJson(line: string): string {
  return `${printable(line.trimEnd())}\n`;
}

/** Bindings are merged only when a line is written, so a child for every task costs next to nothing. */
function maskingLogger(sink: pino.Logger, keys: readonly string[] | undefined, bindings: LogFields): Logger {
  const method =
    (level: 'debug' | 'info' | 'warn' | 'error') =>
    (...parts: unknown[]): void => {
      if (!sink.isLevelEnabled(level)) return;
      const { fields, message } = readCall(parts, bindings);
      const error = Object.values(fields).find((value) => value instanceof Error);
      if (error && sink.isLevelEnabled('debug')) fields.stack = stackOf(error);
      sink[level](maskSecrets(fields, keys) as LogFields, maskText(message, keys));
    };
  return {
    debug: method('debug'),
    info: method('info'),
    warn: method('warn'),
    error: method('error'),
    child: (fields) => maskingLogger(sink, keys, { ...bindings, ...fields }),
  };
}
