import type { Command } from 'commander';
import { shellWord } from '../../base/text.js';
import { type ApplyOptions, applyProject } from '../../client/project/apply.js';
import { type Change, describeChange } from '../../client/project/apply-plan.js';
import { checkFile, pruneOption, readApplicable, takeOverOption } from '../file.js';
import { jsonOption } from '../options.js';
import { note, print, printJson } from '../output.js';
import { withProgress } from '../progress.js';
import { examples } from '../subcommands.js';
import { withStore } from '../with-store.js';

interface ApplyFlags extends Omit<ApplyOptions, 'onProgress'> {
  file: string;
  check?: boolean;
  json?: boolean;
}

const SIGNS = { create: '+', update: '~', delete: '-' };
const MOST_PAUSES_NAMED = 10;

export function apply(command: Command): void {
  command
    .description(
      'Make the queues, workflows and schedules match a file. All of it is checked before anything is written.',
    )
    .option('-f, --file <path>', 'an ajc.yaml or its JSON form; - for standard input', 'ajc.yaml')
    .option('--dry-run', 'print what would change, with schedules in words, and change nothing')
    .option('--check', 'only look for mistakes in the file, with no connection and whatever variables are set')
    .addOption(pruneOption())
    .addOption(takeOverOption())
    .addOption(jsonOption())
    .action(async ({ file, json, check, ...options }: ApplyFlags) => {
      if (check) {
        await checkFile(file);
        return json ? printJson({ valid: true }) : print('The file is valid');
      }
      const project = await readApplicable(file, options);
      const applied = await withStore(command, (store) =>
        withProgress('Applying', (onProgress) =>
          applyProject(store, project, { ...options, describe: options.dryRun, onProgress }),
        ),
      );
      if (json) return printJson(applied);
      const { changes, unchanged, keptPaused } = applied;
      for (const { kind, name } of keptPaused.slice(0, MOST_PAUSES_NAMED)) {
        note(
          `${kind} ${name} stays paused; resume it with "ajc ${kind === 'queue' ? kind : 'cron'} resume ${shellWord(name)}"`,
        );
      }
      if (keptPaused.length > MOST_PAUSES_NAMED) note(`${keptPaused.length - MOST_PAUSES_NAMED} more stay paused`);
      print(changes.flatMap(linesOf));
      const count = (action: Change['action']): string =>
        `${changes.filter((change) => change.action === action).length} ${options.dryRun ? `to ${action}` : `${action}d`}`;
      const summary = `${count('create')}, ${count('update')}, ${count('delete')}, ${unchanged} unchanged`;
      print(options.dryRun ? `Dry run: ${summary}` : summary);
    });
  examples(command, 'ajc apply -f ajc.yaml --dry-run', 'ajc apply -f ajc.yaml --prune');
}

function linesOf(change: Change): string[] {
  const line = `${SIGNS[change.action]} ${describeChange(change)}`;
  return change.description === undefined ? [line] : [line, `    ${change.description}`];
}
