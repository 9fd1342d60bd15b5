import { printable } from '../base/text.js';

/** The codes of a terminal's colours. */
const LEVEL_COLORS: Record<string, number> = { debug: 34, info: 32, warn: 33, error: 31 };
const CYAN = 36;
const GRAY = 90;

/** Returns a function that turns one of pino's JSON lines into a line for people, followed by its stack if any. */
export function textFormatter(colorize: boolean): (line: string) => string {
  const paint = (color: number | undefined, text: string): string =>
    colorize && color && text ? `\u001b[${color}m${text}\u001b[39m` : text;
  return (line) => {
    const { level, time, msg = '', stack, ...fields } = JSON.parse(line);
    const pairs = Object.entries(fields).map(([key, value]) => `${key}=${formatValue(value)}`);
    const frames = stack === undefined ? [] : (typeof stack === 'string' ? stack : formatValue(stack)).split('\n');
    const words = [paint(CYAN, printable(msg)), paint(GRAY, printable(pairs.join(' ')))].filter(Boolean);
    const first = `[${timeOfDay(new Date(time))}] ${paint(LEVEL_COLORS[level], level.toUpperCase())}: ${words.join(' ')}\n`;
    return first + frames.map((frame) => `    ${printable(frame)}\n`).join('');
  };
}

function timeOfDay(time: Date): string {
  return `${time.toTimeString().slice(0, 8)}.${String(time.getMilliseconds()).padStart(3, '0')}`;
}

function formatValue(value: unknown): string {
  return typeof value === 'string' && /^[^\s"=]+$/.test(value) ? value : JSON.stringify(value);
}
