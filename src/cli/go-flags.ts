/** Spellings that the Go tool's command line takes, and that are not shown in the help. */
import { type Command, Option } from 'commander';

/** By flag, the values with which the Go tool means that the flag was not given. */
const AS_IF_ABSENT: Record<string, RegExp> = {
  '--age': /^-1s$/,
  '--run-time': /^(0s?|-1s)$/,
  '--replica': /^0$/,
  '--replicas': /^(0|-1)$/,
  '--concurrent': /^-2$/,
  '--tries': /^-[12]$/,
};

/** The Go tool's flags for help and for completion scripts, as ours. */
export function translateGoArguments(args: string[]): string[] {
  const shell = /^--completion-script-(bash|zsh)$/.exec(args[0] ?? '')?.[1];
  if (shell) return ['completion', shell];
  if (args[0] === 'help') return [...args.slice(1), '--help'];
  const end = args.includes('--') ? args.indexOf('--') : args.length;
  return args.map((word, index) => (word === '--help-long' && index < end ? '--help' : word));
}

/** Gives each flag that takes no value a `--no-` form, and takes the values that stand for none. */
export function acceptGoFlags(command: Command): void {
  for (const option of [...command.options]) {
    const { long = '' } = option;
    const set = (value?: false): void => void command.setOptionValueWithSource(option.attributeName(), value, 'cli');
    const negated = `--no-${option.name()}`;
    if (option.isBoolean() && long !== '--version' && !command.options.some((each) => each.long === negated)) {
      command.addOption(new Option(negated).hideHelp());
      // Only --debug has a variable for the flag to overrule.
      command.on(`option:${negated.slice(2)}`, () => set(long === '--debug' ? false : undefined));
    }
    // To a queue, -1 tries are unlimited.
    const absent = long === '--tries' && command.parent?.name() === 'queues' ? /^-2$/ : AS_IF_ABSENT[long];
    const { parseArg } = option;
    if (!absent || !parseArg) continue;
    option.argParser((text, earlier: unknown) => (absent.test(text) ? text : parseArg(text, earlier)));
    command.on(`option:${option.name()}`, (text: string) => absent.test(text) && set());
  }
}
