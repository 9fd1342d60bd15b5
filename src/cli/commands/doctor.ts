import type { Command } from 'commander';
import { AjcError } from '../../base/errors.js';
import { type Diagnosis, type DoctorOptions, diagnose, diagnoseFailure } from '../../client/doctor/doctor.js';
import type { Finding } from '../../client/doctor/finding.js';
import { integerOption, jsonOption } from '../options.js';
import { masked, print, printJson } from '../output.js';
import { examples } from '../subcommands.js';
import { withStore } from '../with-store.js';

const STATUS_WIDTH = 9;
const CHECK_WIDTH = 12;

export function doctor(command: Command): void {
  command
    .description('Check the system, and say how to fix what is wrong. A fault exits with 1, and a warning does not.')
    .addOption(
      integerOption('--limit <count>', 'most tasks, schedules and queues to read, of each (default: 10000)', {
        min: 1,
      }),
    )
    .option(
      '--url <url>',
      'also check the outbox in this PostgreSQL database (env: DATABASE_URL, or PGHOST and the like)',
    )
    .addOption(jsonOption())
    .action(async ({ limit, json, url }: DoctorOptions & { json?: boolean; url?: string }) => {
      const diagnosis = await withStore(command, (store) => diagnose(store, { limit })).catch((error: unknown) => {
        if (error instanceof AjcError) return diagnoseFailure(error);
        throw error;
      });
      if (url || ['DATABASE_URL', 'PGHOST', 'PGPORT', 'PGDATABASE'].some((name) => process.env[name])) {
        const { checkOutbox } = await import('../../postgres/doctor.js');
        diagnosis.findings.push(...(await checkOutbox(url)));
        diagnosis.healthy = diagnosis.findings.every(({ status }) => status !== 'fault');
      }
      if (json) printJson(diagnosis);
      else printDiagnosis(command, diagnosis);
      if (!diagnosis.healthy) process.exitCode = 1;
    });
  examples(command, 'ajc doctor', 'ajc doctor --json --limit 100000');
}

function printDiagnosis(command: Command, { findings }: Diagnosis): void {
  for (const { status, check, message, fix } of findings) {
    print(status.padEnd(STATUS_WIDTH) + check.padEnd(CHECK_WIDTH) + masked(command, message));
    if (fix) print(`${' '.repeat(STATUS_WIDTH + CHECK_WIDTH)}Fix: ${fix}`);
  }
  const count = (wanted: Finding['status']): number => findings.filter(({ status }) => status === wanted).length;
  print(['', `${count('fault')} fault(s), ${count('warning')} warning(s)`]);
}
