import { inspect } from 'node:util';
import { type Command, CommanderError } from 'commander';
import { AjcError, hasReason, invalid, messageOf } from '../base/errors.js';
import { maskCredentials, maskText } from '../base/mask.js';
import { withSourceNames } from '../base/source-names.js';
import { printable, shorten } from '../base/text.js';
import { hintIn } from '../model/namespace.js';
import { globalsOf } from './globals.js';
import { lineage } from './subcommands.js';

/** Flags that no table of fields declares, and that are not simply the library's name with hyphens. */
const FLAG_BY_FIELD: Record<string, string> = { queues: '--queue', replicas: '--replica' };

/** An error that exits with 2: the command line itself is wrong, whatever is stored. */
export function usageError(message: string): AjcError {
  return invalid(message, { reason: 'usage' });
}

/** Prints an error as one line, and returns the exit code for it. */
export function reportError(error: unknown, command: Command): number {
  if (error instanceof CommanderError) {
    if (error.exitCode === 0) return 0;
    if (error.code !== 'commander.help') printError(explainUsage(error, command));
    return 2;
  }
  const { debug, secretKeys, namespace } = globalsOf(command);
  printError(
    error instanceof AjcError ? hintIn(namespace, withFlags(error, command)) : maskText(messageOf(error), secretKeys),
  );
  if (debug)
    process.stderr.write(
      `${maskCredentials(maskText(stacksOf(error), secretKeys))
        .split('\n')
        .map(printable)
        .join('\n')}\n`,
    );
  return hasReason(error, 'usage') ? 2 : 1;
}

function printError(message: string): void {
  process.stderr.write(`ajc: error: ${printable(maskCredentials(message))}\n`);
}

function explainUsage(error: CommanderError, command: Command): string {
  const message = error.message
    .replace(/^error: /, '')
    .replace(/\n\(Did you mean (.*)\?\)$/, '; did you mean $1?')
    // The value of a misspelt flag may be a secret.
    .replace(/^(unknown option '[^=]*)=.*'/s, "$1'")
    .replace(/\.$/, '');
  if (message.endsWith('?')) return shorten(message, 300);
  const advice = error.code === 'commander.excessArguments' ? adviceOnExcess(command) : '';
  const path = lineage(command).map((level) => level.name());
  return `${shorten(message, 300)}${advice}; see "${path.join(' ')} --help"`;
}

function adviceOnExcess({ registeredArguments, options }: Command): string {
  if (registeredArguments.length > 0) return '; put quotes around one that has spaces or *';
  return options.some(({ long }) => long === '--file') ? '; name a file with -f' : '';
}

/** Names a field as the flag that set it. A plain word is taken for a field only where it opens the message. */
function withFlags({ message, field }: AjcError, command: Command): string {
  const flagOf = (name: string): string => {
    const declared = command.options.find((option) => 'field' in option && option.field === name);
    const hyphenated = `--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
    const flags = [declared?.long, hyphenated, FLAG_BY_FIELD[name]];
    return flags.find((flag) => flag && command.options.some(({ long }) => long === flag)) ?? name;
  };
  if (field === undefined) return message;
  return message.replace(/"[^"]*"|(?<!\S)[a-z][a-zA-Z]*(?=[ ,;]|$)/g, (word, index: number) =>
    (index === 0 && word === field) || /^[a-z]+[A-Z]/.test(word) ? flagOf(word) : word,
  );
}

/** Only stacks are shown, since the other members of a library's error may hold what it was given. */
function stacksOf(error: unknown, depth = 0): string {
  if (!(error instanceof Error)) return inspect(error);
  const cause = error.cause === undefined || depth === 5 ? '' : `\ncaused by ${stacksOf(error.cause, depth + 1)}`;
  return withSourceNames(`${error.stack}`) + cause;
}
