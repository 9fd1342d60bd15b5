import { createRequire } from 'node:module';
import type { prettyFactory } from 'pino-pretty';
import { printable } from '../base/text.js';

/** Returns a function that turns one of pino's JSON lines into a line for people, followed by its stack if any. */
export function textFormatter(colorize: boolean): (line: string) => string {
  // Required here, so that a process which logs JSON never loads it.
  const pretty: { prettyFactory: typeof prettyFactory } = createRequire(import.meta.url)('pino-pretty');
  const format = pretty.prettyFactory({
    colorize,
    hideObject: true,
    translateTime: 'SYS:HH:MM:ss.l',
    messageFormat: (log, _key, _label, { colors }) =>
      [log.msg, log.pairs && colors.gray(`${log.pairs}`)].filter(Boolean).join(' '),
  });
  return (line) => {
    const { level, time, msg = '', stack, ...fields } = JSON.parse(line);
    const pairs = Object.entries(fields).map(([key, value]) => `${key}=${formatValue(value)}`);
    const frames = stack === undefined ? [] : (typeof stack === 'string' ? stack : formatValue(stack)).split('\n');
    const first = format({ level, time, msg: printable(msg), pairs: printable(pairs.join(' ')) });
    return first + frames.map((frame) => `    ${printable(frame)}\n`).join('');
  };
}

function formatValue(value: unknown): string {
  return typeof value === 'string' && /^[^\s"=]+$/.test(value) ? value : JSON.stringify(value);
}
