import { renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { TestCluster, TestServer } from '../support/nats.js';
import { startNode } from '../support/process.js';
import { startProxy, type TestProxy } from '../support/proxy.js';
import { until } from '../support/wait.js';

const DAEMON = fileURLToPath(new URL('daemon.js', import.meta.url));
/** Far longer than a daemon's grace and all its timeouts together. */
const STOP_LIMIT = 90_000;

/** One client's way to the cluster: a proxy to each server. */
export interface Route {
  name: string;
  proxies: TestProxy[];
  url: string;
}

export async function startRoute(name: string, cluster: TestCluster): Promise<Route> {
  const proxies = await Promise.all(cluster.servers.map(({ port }) => startProxy(port)));
  return { name, proxies, url: proxies.map(({ url }) => url).join(',') };
}

/** The least that the server allows. It does not need all of the duration, as it drops a client at least every second. */
export const LAME_DUCK = 'lame_duck_grace_period: "1s"\nlame_duck_duration: "30s"';

/** Restarts a server as a rolling upgrade does: it hands on what it leads, and drops its clients one by one. */
export async function retire(server: TestServer) {
  process.kill(server.pid, 'SIGUSR2');
  const hasExited = () => {
    try {
      return !process.kill(server.pid, 0);
    } catch {
      return true;
    }
  };
  await until(hasExited, 'a server to end its lame-duck mode', STOP_LIMIT);
  await server.restart();
}

interface DaemonOptions {
  role: 'scheduler' | 'worker';
  directory: string;
  queues: string[];
  /** The URL that every daemon sends alerts to. */
  alertsTo: string;
  /** Milliseconds between samples of its memory. */
  sampleEvery?: number;
}

/** A scheduler or a worker, through all its restarts. */
export class Daemon {
  readonly name: string;
  /** Each time that it ended unasked, ended with an error, or would not end. */
  readonly mishaps: string[] = [];
  /** How often a task killed it. It is then started again at once, as a supervisor would. */
  crashes = 0;
  private process!: ReturnType<typeof startNode>;
  private asked: NodeJS.Signals | undefined;
  private running = false;

  constructor(
    readonly route: Route,
    private readonly options: DaemonOptions,
  ) {
    this.name = route.name;
    this.skew(0);
    this.start();
  }

  start() {
    const settings = JSON.stringify({
      ...this.options,
      name: this.name,
      servers: this.route.url,
      harness: process.pid,
    });
    this.process = startNode(['--expose-gc', DAEMON, settings]);
    this.asked = undefined;
    this.running = true;
    void this.process.exited.then(({ code, stdout, stderr }) => {
      this.running = false;
      if (stdout.includes('crashing')) {
        this.crashes++;
        if (!this.asked) this.start();
        return;
      }
      // SIGTERM itself ends one that is still loading.
      const signal = this.process.endedBy();
      if (this.asked && (code === 0 || signal === this.asked)) return;
      const how = `${signal ?? `status ${code}`} at ${new Date().toISOString()}`;
      this.mishaps.push(`${this.name} ended with ${how}, ${this.asked ? `after ${this.asked}` : 'unasked'}: ${stderr}`);
    });
  }

  ready() {
    return until(() => this.process.output.stdout.includes('ready'), `${this.name} to be ready`, STOP_LIMIT);
  }

  async end(signal: 'SIGTERM' | 'SIGKILL') {
    this.asked = signal;
    this.process.signal(signal);
    await until(() => !this.running, `${this.name} to exit on ${signal}`, STOP_LIMIT).catch((error) => {
      this.mishaps.push(error.message);
      this.process.signal('SIGKILL');
    });
    await this.process.exited;
  }

  freeze() {
    this.process.signal('SIGSTOP');
  }

  thaw() {
    this.process.signal('SIGCONT');
  }

  /** Sets its wall clock this many milliseconds ahead. */
  skew(offset: number) {
    const file = join(this.options.directory, `${this.name}.skew`);
    writeFileSync(`${file}.new`, String(offset));
    renameSync(`${file}.new`, file);
  }
}
