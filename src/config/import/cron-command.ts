import { Quoting } from './shell.js';

/** Splits a command at its first `%`, as cron does. The rest is its input, each further `%` a line break. */
export function splitInput(text: string): { command: string; stdin?: string } {
  const parts = [''];
  for (const [piece] of text.matchAll(/\\.?|%|[^\\%]+/gs)) {
    if (piece === '%') parts.push('');
    else parts[parts.length - 1] += piece === '\\%' ? '%' : piece;
  }
  const [command = '', ...lines] = parts;
  const input = lines.join('\n');
  return { command: command.trim(), stdin: input === '' ? undefined : input.replace(/\n?$/, '\n') };
}

/** What shows that the author of a command did not mean cron to cut it at a `%`, if anything does. */
export function faultOfCut(text: string): string | undefined {
  const { command, stdin = '' } = splitInput(text);
  if (command === text.replaceAll('\\%', '%')) return undefined;
  const { open } = new Quoting().read(command);
  if (open === '#') return undefined;
  if (open) return `leaves ${open} open, so that the command cannot run`;
  if (command.endsWith(' +')) return 'is in the middle of a format';
  return /:\/\/\S*$/.test(command) && /^[\da-f]{2}/i.test(stdin) ? 'is in the middle of a URL' : undefined;
}

/** Takes the flags of cronie and the BSDs, such as `-n` or `-sq`, off the front of a command. */
export function splitFlags(text: string): { flags: string; rest: string } {
  const [written = ''] = /^(?:-[a-z]+\s+)*/.exec(text) ?? [];
  return { flags: written.replace(/[-\s]/g, ''), rest: text.slice(written.length) };
}
