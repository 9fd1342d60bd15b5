import type { Command } from 'commander';
import { fileAlerts } from '../../../client/project/file-alerts.js';
import { readCandidate } from '../../../election/election.js';
import { MAX_SERIES } from '../../../monitor/metrics.js';
import { startScheduler } from '../../../scheduler/scheduler.js';
import { runDaemon } from '../../daemon.js';
import { usageError } from '../../errors.js';
import { applyAndLog, pruneOption, readApplicable, startAlerts, takeOverOption } from '../../file.js';
import { signOption } from '../../globals.js';
import { durationOption, integerOption, monitorOption } from '../../options.js';
import { examples, share } from '../../subcommands.js';

interface SchedulerFlags {
  file?: string;
  prune?: boolean;
  takeOver?: boolean;
  monitor?: string;
  lease?: number;
  skipMissed?: boolean;
  scheduleMetrics?: number;
}

export function scheduler(command: Command): void {
  command
    .description(
      'Create a task each time that a schedule is due. Run as many schedulers as you like: one leads, and the others stand by.',
    )
    .argument('[name]', "name to show as the leader (default: the host's, env: AJC_SCHEDULER_NAME)")
    .option('-f, --file <path>', 'apply this ajc.yaml at start, and send its alerts')
    .addOption(pruneOption())
    .addOption(takeOverOption())
    .addOption(monitorOption())
    .addOption(
      durationOption(
        '--lease <duration>',
        'how long the others wait for a silent leader, 500ms to 10s (default: 1.5s)',
      ),
    )
    .option('--skip-missed', 'start from now without catching up, as after a restore')
    .addOption(
      integerOption(
        '--schedule-metrics <count>',
        `how many schedules get metrics of their own, at most ${MAX_SERIES} (default: 500)`,
        {
          max: MAX_SERIES,
        },
      ),
    )
    .action(async (name: string | undefined, flags: SchedulerFlags) => {
      const { monitor, lease, skipMissed, scheduleMetrics, file, prune, takeOver } = flags;
      const candidate = readCandidate({ name: name ?? process.env.AJC_SCHEDULER_NAME, lease });
      if (file === undefined && (prune || takeOver)) throw usageError('--prune and --take-over need --file');
      const project = file === undefined ? undefined : await readApplicable(file, { prune });
      const alerts = project && (await fileAlerts(project));
      await runDaemon(command, { monitor }, async ({ connect, ready, signal }) => {
        const store = await connect();
        if (project) await applyAndLog(store, project, { prune, takeOver }, signal);
        const alerter = await startAlerts(store, alerts && { ...alerts, name: candidate.name });
        const { closed } = await startScheduler(store, { ...candidate, skipMissed, scheduleMetrics, signal });
        ready();
        await closed;
        await alerter?.close();
      });
    });
  share(command, [signOption()]);
  examples(command, 'ajc scheduler', 'ajc scheduler node-1 --monitor 8080', 'ajc scheduler -f ajc.yaml --prune');
}
