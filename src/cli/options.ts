/** Options whose values are read as they are parsed. A bad value is an error that names the flag. */
import { Option } from 'commander';
import { formatDuration, parseDuration } from '../base/duration.js';
import { invalid } from '../base/errors.js';
import { quote } from '../base/text.js';

interface Range {
  min?: number;
  max?: number;
}

function parsedOption<T>(flags: string, description: string, parse: (text: string, flag: string) => T): Option {
  const option = new Option(flags, description);
  return option.argParser((text) => parse(text, option.long ?? flags));
}

/** Its value is in milliseconds. */
export function durationOption(flags: string, description: string, { min = 0, max = Infinity }: Range = {}): Option {
  return parsedOption(flags, description, (text, flag) => {
    const length = parseDuration(text, flag);
    if (length < min) throw invalid(`${flag} must be at least ${formatDuration(min)}`);
    if (length > max) throw invalid(`${flag} must be at most ${formatDuration(max)}`);
    return length;
  });
}

export function integerOption(flags: string, description: string, range?: Range): Option {
  return parsedOption(flags, description, (text, flag) => parseInteger(text, flag, range));
}

/** Reads a whole number, from 0 unless told otherwise. `what` names the flag or the argument in an error. */
export function parseInteger(text: string, what: string, { min = 0, max = 2 ** 31 - 1 }: Range = {}): number {
  if (!/^[-+]?\d+$/.test(text.trim())) throw invalid(`${what} ${quote(text)} is not a whole number`);
  const value = Number(text);
  if (value < min || value > max) throw invalid(`${what} ${quote(text)} is out of range (${min}-${max})`);
  return value;
}

export function choiceOption(flags: string, description: string, choices: readonly string[]): Option {
  const option = new Option(flags, description).choices(choices);
  return option.argParser((text) => {
    if (choices.includes(text)) return text;
    throw invalid(`${option.long} ${quote(text)} is not one of ${choices.join(', ')}`);
  });
}

/** May be repeated, and each value may hold several joined by commas. */
export function listOption(flags: string, description: string): Option {
  return new Option(flags, description).argParser((text, earlier: unknown) => [
    ...(Array.isArray(earlier) ? earlier : []),
    ...text.split(',').flatMap((item) => item.trim() || []),
  ]);
}

export function jsonOption(): Option {
  return new Option('-j, --json', 'print JSON');
}

/** Goes with `printTable`. */
export function wideOption(): Option {
  return new Option('--wide', 'show whole tables, even if they are wider than the terminal');
}

/** Goes with `confirm`. */
export function forceOption(): Option {
  return new Option('-f, --force', 'do not ask first');
}

/** Goes with `runDaemon`. */
export function monitorOption(): Option {
  return new Option('--monitor <[host:]port>', 'serve /metrics, /healthz and /readyz').env('AJC_MONITOR');
}
