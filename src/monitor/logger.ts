import { isatty } from 'node:tty';
import pino from 'pino';
import { invalid, messageOf } from '../base/errors.js';
import type { LogFields, Logger } from '../base/logger.js';
import { maskSecrets, maskText } from '../base/mask.js';
import { withSourceNames } from '../base/source-names.js';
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
const MOST_CAUSES = 5;
/** A field with one of these names gains a leading `_`, so that it cannot pass for the line's own. */
const RESERVED_FIELDS = ['level', 'time', 'msg'];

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

/** Handlers in plain JavaScript pass fields, errors and text in any order. */
function readCall(parts: unknown[], bindings: LogFields): { fields: LogFields; message: string } {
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

function stackOf(error: Error): string {
  const stacks: string[] = [];
  for (let link: unknown = error; link instanceof Error && stacks.length <= MOST_CAUSES; link = link.cause) {
    stacks.push(link.stack ?? messageOf(link));
  }
  return withSourceNames(stacks.join('\ncaused by '));
}
