import { isDeepStrictEqual } from 'node:util';
import type { Argument, Command, Option } from 'commander';
import { compareEntries, missing } from './differences.js';

/** A flag or an argument. */
interface Parameter {
  short?: string;
  /** Whether a value must follow the flag, or may. Of an argument: whether it must be given. */
  value?: 'required' | 'optional';
  many?: true;
  mandatory?: true;
  choices?: string[];
  default?: unknown;
  env?: string[];
}

interface CommandShape {
  aliases?: string[];
  arguments?: Parameter[];
  flags: Record<string, Parameter>;
}

export interface Commands {
  /** The flags that every command has. */
  everywhere: Record<string, Parameter>;
  commands: Record<string, CommandShape>;
}

export async function readCommands(createProgram: () => Command): Promise<Commands> {
  const commands: Record<string, CommandShape> = {};
  const visit = async (path: string[]) => {
    const command = await load(createProgram(), path);
    commands[['ajc', ...path].join(' ')] = {
      aliases: unlessEmpty(command.aliases()),
      arguments: unlessEmpty(command.registeredArguments.map(describe)),
      flags: Object.fromEntries(flagsOf(command).map((option) => [option.long ?? option.short, describeFlag(option)])),
    };
    for (const child of command.commands) await visit([...path, child.name()]);
  };
  await visit([]);

  const all = Object.values(commands);
  const everywhere = Object.entries(commands.ajc!.flags).filter(([name, flag]) =>
    all.every(({ flags }) => isDeepStrictEqual(flags[name], flag)),
  );
  for (const { flags } of all) for (const [name] of everywhere) delete flags[name];
  return JSON.parse(JSON.stringify({ everywhere: Object.fromEntries(everywhere), commands }));
}

/** A command gets its definition when a command line reaches it, so this asks for its help. */
async function load(program: Command, path: string[]): Promise<Command> {
  let command = program;
  const quieten = (parent: Command) => {
    command = parent.configureOutput({ writeOut() {} });
    parent.hook('preSubcommand', (_, child) => quieten(child));
  };
  quieten(program);
  await program.parseAsync([...path, '--help'], { from: 'user' }).catch((error) => {
    if (error.code !== 'commander.helpDisplayed') throw error;
  });
  return command;
}

/** Hidden flags count, and so does the one for help, which commander keeps apart. */
function flagsOf(command: Command): Option[] {
  return [...command.options, ...command.createHelp().visibleOptions(command)];
}

function describeFlag(option: Option): Parameter {
  return {
    ...describe(option),
    short: option.short,
    value: option.required ? 'required' : option.optional ? 'optional' : undefined,
    mandatory: option.mandatory || undefined,
  };
}

function describe(parameter: Option | Argument): Parameter {
  // Some variables are read by ajc rather than by commander, and only the help names those.
  const named = parameter.description.match(/\b((AJC|NATS|DATABASE)_[A-Z_]+|CONTEXT)\b/g) ?? [];
  return {
    value: parameter.required ? 'required' : 'optional',
    many: parameter.variadic || undefined,
    choices: parameter.argChoices,
    default: parameter.defaultValue,
    env: unlessEmpty([...new Set([(parameter as Option).envVar ?? [], named].flat())]),
  };
}

function unlessEmpty<Item>(items: Item[]): Item[] | undefined {
  return items.length > 0 ? items : undefined;
}

/** What would stop a command line of the release from working as it did. */
export function compareCommands(released: Commands, current: Commands): string[] {
  return compareEntries(released.commands, current.commands, '', (before, after, path) => {
    const [olds, news] = [
      { ...released.everywhere, ...before.flags },
      { ...current.everywhere, ...after.flags },
    ];
    const numbered = (parameters: Parameter[] = []) =>
      Object.fromEntries(parameters.map((each, index) => [index + 1, each]));
    const demanded = Object.keys(news).filter((name) => news[name]!.mandatory && !olds[name]?.mandatory);
    const required = ({ arguments: all = [] }: CommandShape) => all.filter(({ value }) => value === 'required').length;
    return [
      ...missing(before.aliases, after.aliases, path),
      ...compareEntries(numbered(before.arguments), numbered(after.arguments), `${path} argument `, compareParameters),
      ...(required(after) > required(before) ? [`${path} needs another argument`] : []),
      ...compareEntries(olds, news, `${path} `, (old, flag, at) =>
        old.value === flag.value || (old.value === 'required' && flag.value === 'optional')
          ? compareParameters(old, flag, at)
          : [`${at} takes its value differently`],
      ),
      ...demanded.map((name) => `${path} needs ${name}`),
    ];
  });
}

function compareParameters(before: Parameter, after: Parameter, path: string): string[] {
  const found = missing(before.env, after.env, path);
  if (before.short && before.short !== after.short) found.push(`${path} lost ${before.short}`);
  if (before.many && !after.many) found.push(`${path} takes only one value`);
  if (after.choices) found.push(...missing(before.choices ?? ['its free choice'], after.choices, path));
  if ('default' in before && !isDeepStrictEqual(before.default, after.default))
    found.push(`${path} has another default`);
  return found;
}
