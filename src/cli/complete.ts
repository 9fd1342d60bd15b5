import type { Command, Option } from 'commander';
import { loadCommand } from './subcommands.js';

export interface Completion {
  word: string;
  description?: string;
}

/**
 * What the last of `words` could become, by the commands and options that `program` itself parses. An argument or an
 * option that is called `workflow` takes the name of a stored one.
 */
export async function complete(program: Command, words: readonly string[]): Promise<Completion[]> {
  const typed = words.at(-1) ?? '';
  let command = program;
  let awaitingValue: Option | undefined;
  let position = 0;
  let flagsEnded = false;
  for (const word of words.slice(0, -1)) {
    if (awaitingValue) awaitingValue = undefined;
    else if (!flagsEnded && word.startsWith('-')) {
      flagsEnded = word === '--';
      awaitingValue = optionWithValue(command, word);
    } else {
      const child = command.commands.find((each) => namesOf(each).includes(word));
      if (child) await loadCommand(child);
      position = child ? 0 : position + 1;
      command = child ?? command;
    }
  }

  const matching = (all: Completion[]): Completion[] => all.filter(({ word }) => word.startsWith(typed));
  const isFlag = !flagsEnded && typed.startsWith('-');
  const taker = awaitingValue ?? (isFlag ? undefined : command.registeredArguments[position]);
  if (taker?.name().split('|').includes('workflow')) {
    const { workflowNames } = await import('./workflow-names.js');
    const before = words.slice(0, awaitingValue ? -2 : -1);
    return matching((await workflowNames(before)).map((word) => ({ word })));
  }
  if (awaitingValue) return matching(choicesOf(awaitingValue));
  if (isFlag) return matching(flagsOf(command, typed));
  // An alias is offered only when no full name fits, so that "ta" completes at once.
  const subcommands = command.commands.flatMap((child) => {
    const word = namesOf(child).find((name) => name.startsWith(typed));
    return word === undefined ? [] : [{ word, description: child.summary() }];
  });
  return [...subcommands, ...matching(choicesOf(command.registeredArguments[position]))];
}

function namesOf(command: Command): string[] {
  return [command.name(), ...command.aliases()];
}

function optionWithValue(command: Command, flag: string): Option | undefined {
  return command.options.find(({ long, short, required }) => required && (long === flag || short === flag));
}

function choicesOf(taker: { argChoices?: string[] } | undefined, prefix = ''): Completion[] {
  return (taker?.argChoices ?? []).map((choice) => ({ word: prefix + choice }));
}

function flagsOf(command: Command, typed: string): Completion[] {
  const [flag = '', value] = typed.split('=');
  if (value !== undefined) return choicesOf(optionWithValue(command, flag), `${flag}=`);
  return command
    .createHelp()
    .visibleOptions(command)
    .flatMap(({ long, short, description }) => [long, short].flatMap((word) => (word ? [{ word, description }] : [])));
}
