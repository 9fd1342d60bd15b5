// Every command and flag, from the definitions that --help prints.
import { createProgram } from '../../dist/cli/program.js';
import { lineage, loadCommand } from '../../dist/cli/subcommands.js';
import { defaultDataDirectory } from '../../dist/local/directories.js';
import { code, fence, linkTo, page, sentence, table } from './markdown.js';

const nameOf = (command) =>
  lineage(command)
    .map((each) => each.name())
    .join(' ');

export async function commandsPage() {
  const program = createProgram();
  return page(
    '# Commands',
    'Every command and flag of `ajc`. [The command line](../cli.md) explains durations, times, exit codes and connecting.',
    listOfSubcommands(program),
    '## Flags of every command',
    'These may stand before or after the command.',
    flagsOf(program),
    await sectionsBelow(program),
  );
}

async function sectionsBelow(parent) {
  const sections = [];
  for (const command of parent.commands) {
    const heading = `${parent.parent ? '###' : '##'} ${nameOf(command)}`;
    if (nameOf(command) === 'ajc tasks cron') {
      const aliases = command.aliases().map(code).join(', ');
      sections.push(heading, `The same as ${linkTo('ajc cron')}. Also called ${aliases}.`);
      continue;
    }
    await loadCommand(command);
    sections.push(heading, describe(command), await sectionsBelow(command));
  }
  return sections;
}

function describe(command) {
  const help = command.createHelp();
  const aliases = command.aliases().map(code).join(', ');
  const examples = examplesOf(command);
  return [
    `${sentence(command.description())}${aliases && ` Also called ${aliases}.`}`,
    fence('text', `${nameOf(command)} ${command.usage()}`),
    listOfSubcommands(command),
    table(
      ['Argument', 'Meaning'],
      help.visibleArguments(command).map((each) => [code(each.name()), sentence(help.argumentDescription(each))]),
    ),
    flagsOf(command),
    examples && fence('sh', examples),
  ];
}

function listOfSubcommands({ commands }) {
  return table(
    ['Command', 'Purpose'],
    commands.map((command) => [linkTo(nameOf(command)), sentence(command.summary())]),
  );
}

/** A flag that a command shares with those below it is listed only under that command. */
function flagsOf(command) {
  const help = command.createHelp();
  const { parent } = command;
  const isInherited = (option) => parent && (/^--(help|version)$/.test(option.long) || parent.options.includes(option));
  const meaning = (option) =>
    help.optionDescription(option).replace(defaultDataDirectory(), 'a directory under your home');
  return table(
    ['Flag', 'Meaning'],
    help
      .visibleOptions(command)
      .filter((option) => !isInherited(option))
      .map((option) => [code(option.flags), sentence(meaning(option))]),
  );
}

function examplesOf(command) {
  let text = '';
  command.configureOutput({ writeOut: (more) => (text += more) }).outputHelp();
  return /^Examples:\n((?: {2}.*\n?)+)/m.exec(text)?.[1].replace(/^ {2}/gm, '');
}
