import type { Command } from 'commander';
import { invalid } from '../../../base/errors.js';
import { createDeclaredQueues } from '../../../client/project/apply.js';
import { fileAlerts } from '../../../client/project/file-alerts.js';
import { readProject } from '../../../config/project/project.js';
import { loadHandlerModule } from '../../../worker/handlers/module.js';
import { MAX_CONCURRENCY } from '../../../worker/options.js';
import { usageError } from '../../errors.js';
import { withFileWork } from '../../file.js';
import { integerOption, listOption } from '../../options.js';
import { examples } from '../../subcommands.js';
import { type Assignment, addRunOptions, type RunFlags, runWorker } from './run.js';

interface WorkerFlags extends RunFlags {
  file?: string;
  handlers?: string;
  queue?: string[];
  concurrency?: number;
}

export function worker(command: Command): void {
  command
    .description('Run tasks. SIGTERM lets those running finish within the grace; a second one hands them back at once.')
    .option(
      '-f, --file <path>',
      'run the handlers of this ajc.yaml, on its queues unless --queue is given, and send its alerts',
    )
    .option('--handlers <file>', 'module whose default export maps task types to functions')
    .addOption(listOption('-q, --queue <name>', 'queue to take from; repeat it or use commas (default: DEFAULT)'))
    .addOption(
      integerOption('--concurrency <count>', 'tasks at once, over all its queues (default: 10)', {
        min: 1,
        max: MAX_CONCURRENCY,
      }),
    )
    .action((flags: WorkerFlags) => {
      if ((flags.handlers ?? flags.file) === undefined) {
        throw usageError('give --handlers with a module, or -f with an ajc.yaml; see "ajc worker --help"');
      }
      return runWorker(command, flags, () => assignment(flags));
    });
  addRunOptions(command);
  examples(
    command,
    'ajc worker -f ajc.yaml',
    'ajc worker --handlers handlers.js',
    'ajc worker --handlers handlers.js -q EMAIL,REPORTS --monitor 8080',
  );
}

async function assignment({ file, handlers, queue, concurrency }: WorkerFlags): Promise<Assignment> {
  const given = { module: handlers === undefined ? undefined : await loadHandlerModule(handlers), queues: queue };
  const project = file === undefined ? undefined : await readProject(file);
  const { module, queues } = project ? await withFileWork(project, given) : given;
  if (!module) throw invalid(`${project?.file} has no handlers; add some, or give --handlers`);
  const prepare: Assignment['prepare'] = project && ((store) => createDeclaredQueues(store, project, queues ?? []));
  return { ...module, queues, concurrency, prepare, alerts: project && (await fileAlerts(project)) };
}
