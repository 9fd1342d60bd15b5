import { once } from 'node:events';
import { connect, createServer, type Socket } from 'node:net';
import { connect as connectNats } from 'nats';
import { afterAll } from 'vitest';
import { findNatsServer } from '../../src/local/find-server.js';
import { CLUSTER_VERSION } from './global-setup.js';
import { freePort, startNats, type TestCluster } from './nats.js';
import { until } from './wait.js';

/** `silent` passes nothing and closes nothing, as a dead switch does. `reset` closes connections, and refuses new ones. */
export type Break = 'silent' | 'reset';

/** Servers are given by their index in `servers`. Their clients are not touched. */
export interface DivisibleCluster extends TestCluster {
  /** Cuts one server off from all the others. */
  isolate(server: number, how?: Break): void;
  /** Cuts two servers off from each other. Both still reach the rest. */
  separate(one: number, other: number, how?: Break): void;
  /** Ends every partition. The servers find each other again within a few seconds. */
  heal(): void;
}

type Wire = Awaited<ReturnType<typeof startWire>>;

const started: Wire[] = [];
afterAll(() => {
  for (const wire of started.splice(0)) wire.close();
});

/**
 * As `startCluster`, with every route between two servers led through a proxy. `config` is added to each server's
 * configuration file. Servers tell each other where to find the rest, so each advertises a port that nothing listens on.
 */
export async function startDivisibleCluster({
  size = 3,
  advertise = true,
  config = '',
} = {}): Promise<DivisibleCluster> {
  await findNatsServer({ minimumVersion: CLUSTER_VERSION });
  const indexes = Array.from({ length: size }, (_, index) => index);
  const ports = await Promise.all(indexes.map(() => freePort()));
  const pairs = indexes.flatMap((from) => indexes.filter((to) => to !== from).map((to) => ({ from, to })));
  const wires = await Promise.all(pairs.map(async (pair) => ({ ...pair, wire: await startWire(ports[pair.to]!) })));
  started.push(...wires.map(({ wire }) => wire));

  const servers = await Promise.all(
    indexes.map(async (index) => {
      const routes = wires.filter(({ from }) => from === index).map(({ wire }) => `"nats://127.0.0.1:${wire.port}"`);
      const addresses = `listen: "127.0.0.1:${ports[index]}", advertise: "127.0.0.1:${await freePort()}"`;
      const cluster = `cluster { name: test, ${addresses}, routes: [${routes}], no_advertise: ${!advertise} }`;
      return startNats({
        config: `server_name: n${index + 1}\n${cluster}\n${config}`,
        minimumVersion: CLUSTER_VERSION,
      });
    }),
  );
  await until(() => placeStream(servers[0]!.url, Math.min(size, 5)), 'room for a stream on every server', 60_000);

  const separate = (one: number, other: number, how: Break = 'silent') => {
    for (const { from, to, wire } of wires) {
      if ((from === one && to === other) || (from === other && to === one)) wire.break(how);
    }
  };
  return {
    servers,
    url: servers.map((server) => server.url).join(','),
    stop: async () => void (await Promise.all(servers.map((server) => server.kill()))),
    separate,
    isolate(server, how) {
      for (const other of indexes) separate(server, other, how);
    },
    heal() {
      for (const { wire } of wires) wire.mend();
    },
  };
}

async function placeStream(url: string, num_replicas: number) {
  const connection = await connectNats({ servers: url });
  const place = async () => {
    const { streams } = await connection.jetstreamManager({ timeout: 1000, checkAPI: false });
    return streams.delete((await streams.add({ name: 'READY', num_replicas })).config.name);
  };
  return place().finally(() => connection.close());
}

/** Passes bytes without reading them. What is sent into a silent break arrives after it, as TCP would resend it. */
async function startWire(targetPort: number) {
  const sockets = new Set<Socket>();
  let broken: Break | undefined;
  const listener = createServer({ noDelay: true }, (near) => {
    if (broken === 'reset') return void near.destroy();
    const far = connect({ host: '127.0.0.1', port: targetPort, noDelay: true });
    for (const [from, to] of [
      [near, far],
      [far, near],
    ] as const) {
      sockets.add(from);
      from.on('data', (bytes) => to.write(bytes)).on('error', () => {});
      from.on('close', () => {
        sockets.delete(from);
        to.end();
      });
      if (broken) from.pause();
    }
  });
  const port = await freePort();
  await once(listener.listen(port, '127.0.0.1'), 'listening');
  const wire = {
    port,
    break(how: Break) {
      broken = how;
      for (const socket of sockets) socket[how === 'reset' ? 'destroy' : 'pause']();
    },
    mend() {
      broken = undefined;
      for (const socket of sockets) socket.resume();
    },
    close() {
      wire.break('reset');
      listener.close();
    },
  };
  return wire;
}
