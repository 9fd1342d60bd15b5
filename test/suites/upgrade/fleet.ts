import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect } from 'vitest';
import type { Client } from '../../../src/index.js';
import type { Build } from '../../release/build.js';
import { tempDirectory } from '../../support/temp.js';
import { until } from '../../support/wait.js';
import type { Broker } from './release.js';

const HANDLERS = fileURLToPath(new URL('handlers.js', import.meta.url));

type DaemonRole = 'scheduler' | 'worker';
type Daemon = ReturnType<Build['start']> & { role: DaemonRole; name: string };

/** A try that succeeded. A worker's name starts with the version of its build. */
export interface JournalEntry {
  task: string;
  worker: string;
  started: number;
}

/** Schedulers and workers of any builds, as processes of the `ajc` command. */
export class Fleet {
  private readonly directory = tempDirectory({ journal: '' });
  private readonly all: Daemon[] = [];
  private readonly running: Daemon[] = [];

  constructor(
    private readonly broker: Broker,
    private readonly observer: Client,
  ) {}

  /** Resolves at the daemon's first heartbeat. */
  async start(role: DaemonRole, build: Build): Promise<void> {
    const name = `${build.manifest.version}-${role}-${this.all.length}`;
    const { user, password } = this.broker.as(role);
    const args =
      role === 'scheduler' ? [name] : ['--name', name, '--handlers', HANDLERS, '--concurrency', '20', '--grace', '2s'];
    const env = { NATS_USER: user, NATS_PASSWORD: password, UPGRADE_DIRECTORY: this.directory, UPGRADE_WORKER: name };
    const daemon = { ...build.start([role, ...args], { url: this.broker.url, env }), role, name };
    this.all.push(daemon);
    this.running.push(daemon);
    await until(async () => {
      if ((await this.observer.processes()).some((process) => process.name === name)) return true;
      throw new Error(`so far it printed: ${daemon.output.stderr}`);
    }, `${name} to start`);
  }

  /** Stops the oldest daemon of a role. */
  async stop(role: DaemonRole, signal: 'SIGTERM' | 'SIGKILL'): Promise<void> {
    const [daemon] = this.running.splice(
      this.running.findIndex((each) => each.role === role),
      1,
    );
    daemon!.signal(signal);
    const { code, stderr } = await daemon!.exited;
    expect(code, stderr).toBe(signal === 'SIGTERM' ? 0 : null);
  }

  /** Lets the tasks finish that wait for this gate. */
  open(gate: string): void {
    writeFileSync(join(this.directory, gate), '');
  }

  journal(): JournalEntry[] {
    return linesOf(readFileSync(join(this.directory, 'journal'), 'utf8'));
  }
}

/** The last line may be only half written. */
function linesOf(text: string): any[] {
  return text
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line));
}
