import { type Command, Help, type Option } from 'commander';
import { VERSION } from '../base/version.js';
import { acceptGoFlags } from './go-flags.js';

/** Gives a command its arguments, options, examples and action, or its subcommands. */
export type Definition = (command: Command) => void;

const unloaded = new WeakMap<Command, () => Promise<Definition>>();
const reached = new WeakMap<Command, Command>();
const shared = new WeakSet<Option>();

/**
 * Adds a command by its name and aliases, as in `list ls`. Its module is loaded only when the command line reaches it,
 * so what one command imports never slows another.
 */
export function subcommand(parent: Command, names: string, summary: string, load: () => Promise<Definition>): void {
  const [name = '', ...aliases] = names.split(' ');
  const command = parent.command(name).aliases(aliases).summary(summary).description(summary).helpCommand(false);
  unloaded.set(command, load);
  parent.hook('preSubcommand', async (_, chosen) => {
    if (chosen !== command) return;
    reached.set(parent, command);
    await loadCommand(command);
  });
}

/** Completes a command that so far has only its names. */
export async function loadCommand(command: Command): Promise<void> {
  const load = unloaded.get(command);
  if (!load) return;
  unloaded.delete(command);
  (await load())(command);
  command.version(VERSION, '--version');
  for (const option of lineage(command).flatMap(({ options }) => options)) {
    if (shared.has(option) && !command.options.some(({ long }) => long === option.long)) command.addOption(option);
  }
  acceptGoFlags(command);
}

/** The deepest command that the command line has named so far. */
export function reachedCommand(command: Command): Command {
  const next = reached.get(command);
  return next ? reachedCommand(next) : command;
}

/** Adds options that may also follow any command below this one. There, a command's own flag of the same name wins. */
export function share(command: Command, options: Option[]): void {
  for (const option of options) {
    shared.add(option);
    command.addOption(option);
  }
}

/** The values of the shared options, wherever they stood on the command line. The last beats the others. */
export function sharedValues(command: Command): Record<string, unknown> {
  const values: Record<string, unknown> = {};
  for (const level of lineage(command)) {
    for (const option of level.options.filter((each) => shared.has(each))) {
      const key = option.attributeName();
      if (values[key] === undefined || level.getOptionValueSource(key) === 'cli')
        values[key] = level.getOptionValue(key);
    }
  }
  return values;
}

/** From `ajc` down to the command. */
export function lineage(command: Command): Command[] {
  return command.parent ? [...lineage(command.parent), command] : [command];
}

/** Ends a command's help with command lines to copy. */
export function examples(command: Command, ...lines: string[]): void {
  const footer = command.parent ? '\n\nFor the options of connecting and logging, see "ajc --help".' : '';
  command.addHelpText('after', `\nExamples:\n${lines.map((line) => `  ${line}`).join('\n')}${footer}`);
}

/** Lists a shared option only under the command that declares it. */
export function formatHelp(command: Command, helper: Help): string {
  const inherited = (option: Option): boolean =>
    command.parent !== null && (option.long === '--version' || command.parent.options.includes(option));
  const own = helper.visibleOptions(command).filter((option) => !inherited(option));
  helper.visibleOptions = () => own;
  return Help.prototype.formatHelp.call(helper, command, helper);
}
