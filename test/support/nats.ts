import { randomInt } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer, type Server } from 'node:net';
import { join } from 'node:path';
import { connect, credsAuthenticator } from 'nats';
import { afterAll } from 'vitest';
import { findNatsServer } from '../../src/local/find-server.js';
import { launchServer, type ServerProcess } from '../../src/local/server-process.js';
import { CLUSTER_VERSION } from './global-setup.js';
import { tempDirectory } from './temp.js';
import { until } from './wait.js';

export interface TestServer {
  url: string;
  port: number;
  readonly pid: number;
  /** Shuts it down. Its data stays for a restart, until the test file ends. */
  stop(): Promise<void>;
  /** Ends it with SIGKILL. */
  kill(): Promise<void>;
  /** Stops it if it runs, then starts it on the same port with the same data. */
  restart(): Promise<void>;
  /** Suspends it with SIGSTOP: connections stay open and nothing answers. */
  freeze(): void;
  thaw(): void;
}

export interface TestCluster {
  servers: TestServer[];
  /** Every server's URL, joined by commas. */
  url: string;
  stop(): Promise<void>;
}

export interface ClusterOptions {
  advertise?: boolean;
  /** Added to each server's configuration file. */
  config?: string | ((index: number) => string);
  /** The `.creds` file to log in with, and settings for the stream that shows the cluster to be ready. */
  creds?: string;
  probe?: object;
}

/** Ports and their guards both lie below 32768, where systems start to hand out ports of their own accord. */
const FIRST_PORT = 12_000;
const PORT_COUNT = 10_000;

const started: TestServer[] = [];
afterAll(() => Promise.all(started.splice(0).map((server) => server.kill())));

/** A port that no other test process will take, even while nothing listens on it: we hold its guard port until exit. */
export async function freePort(): Promise<number> {
  for (let tries = 0; tries < 1000; tries++) {
    const port = FIRST_PORT + randomInt(PORT_COUNT);
    const guard = await listen(port + PORT_COUNT);
    const trial = guard && (await listen(port));
    if (trial) return new Promise((resolve) => trial.close(() => resolve(port)));
    guard?.close();
  }
  throw new Error('Found no free port on 127.0.0.1');
}

function listen(port: number): Promise<Server | undefined> {
  return new Promise((resolve) => {
    const server = createServer((socket) => socket.destroy()).unref();
    server.once('error', () => resolve(undefined)).listen(port, '127.0.0.1', () => resolve(server));
  });
}

/** Starts a server, with JetStream unless told otherwise. `config` is added to its configuration file. */
export async function startNats(
  options: { config?: string; jetstream?: boolean; minimumVersion?: string } = {},
): Promise<TestServer> {
  const { config = '', jetstream = true, minimumVersion } = options;
  return startServer((await findNatsServer({ minimumVersion })).path, config, jetstream);
}

/**
 * Starts a JetStream cluster, and resolves once it can place a stream on all of its servers. Without `advertise` it
 * does not tell clients its addresses, so those behind a proxy stay there.
 */
export async function startCluster(size = 3, options: ClusterOptions = {}): Promise<TestCluster> {
  const { advertise = true, config = '', creds, probe } = options;
  const { path } = await findNatsServer({ minimumVersion: CLUSTER_VERSION });
  const ports = await Promise.all(
    Array.from({ length: size }, async () => ({ route: await freePort(), monitor: await freePort() })),
  );
  const routes = ports.map(({ route }) => `"nats://127.0.0.1:${route}"`).join(', ');
  const servers = await Promise.all(
    ports.map(({ route, monitor }, index) => {
      const cluster = `cluster { name: test, listen: "127.0.0.1:${route}", routes: [${routes}], no_advertise: ${!advertise} }`;
      const own = typeof config === 'string' ? config : config(index);
      return startServer(path, `server_name: n${index + 1}\nhttp: "127.0.0.1:${monitor}"\n${cluster}\n${own}`, true);
    }),
  );
  await until(() => hasCurrentPeers(ports.map(({ monitor }) => monitor)), 'a meta leader with current peers');
  const stream = { num_replicas: Math.min(size, 5), ...probe };
  await until(() => canPlaceStream(servers[0]!.url, stream, creds), 'room for a stream on every server');
  return {
    servers,
    url: servers.map((server) => server.url).join(','),
    stop: async () => void (await Promise.all(servers.map((server) => server.kill()))),
  };
}

async function hasCurrentPeers(monitorPorts: number[]): Promise<boolean> {
  const views = await Promise.all(
    monitorPorts.map(
      async (port) => ((await (await fetch(`http://127.0.0.1:${port}/jsz`)).json()) as any).meta_cluster,
    ),
  );
  const currentPeers = (view: any) => view.replicas?.filter((peer: any) => peer.current).length;
  return views.every((view) => view?.leader) && views.some((view) => currentPeers(view) === views.length - 1);
}

/** A new leader refuses to place a stream until it has also heard how much room each peer has. */
async function canPlaceStream(url: string, stream: object, creds?: string): Promise<boolean> {
  const authenticator = creds ? credsAuthenticator(readFileSync(creds)) : undefined;
  const connection = await connect({ servers: url, authenticator });
  try {
    const { streams } = await connection.jetstreamManager();
    await streams.add({ name: 'READY', ...stream });
    return await streams.delete('READY');
  } finally {
    await connection.close();
  }
}

async function startServer(binary: string, config: string, jetstream: boolean): Promise<TestServer> {
  const port = await freePort();
  const directory = tempDirectory();
  const configFile = join(directory, 'nats.conf');
  writeFileSync(configFile, `listen: "127.0.0.1:${port}"\n${config}\n`);
  // Given as flags, so that `config` is free to hold a jetstream block of its own.
  const args = ['--config', configFile, ...(jetstream ? ['--jetstream', '--store_dir', directory] : [])];

  let current: ServerProcess;
  let running = false;
  const start = async () => {
    current = await launchServer(binary, args);
    running = true;
    void current.exited.then(() => {
      running = false;
    });
  };
  const signal = (name: NodeJS.Signals) => {
    try {
      if (running) process.kill(current.pid, name);
    } catch (error: any) {
      if (error.code !== 'ESRCH') throw error;
    }
  };
  const server: TestServer = {
    url: `nats://127.0.0.1:${port}`,
    port,
    get pid() {
      return current.pid;
    },
    async stop() {
      signal('SIGCONT');
      await current.stop();
    },
    async kill() {
      signal('SIGKILL');
      await current.exited;
    },
    async restart() {
      await server.stop();
      await start();
    },
    freeze: () => signal('SIGSTOP'),
    thaw: () => signal('SIGCONT'),
  };
  await start();
  started.push(server);
  return server;
}
