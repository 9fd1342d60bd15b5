import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { connect } from 'nats';
import { findNatsServer } from '../../dist/local/find-server.js';
import { launchServer } from '../../dist/local/server-process.js';
import { until } from './measure.js';
import { createPostgres, findPostgres } from './postgres.js';
import { findProgram, launch } from './programs.js';

const HOST = '127.0.0.1';

let natsBinary;
const findNats = () => (natsBinary ??= findNatsServer({ onProgress: console.error }));

/**
 * Each `start` takes an empty directory and the setting `{ durable, servers }`, and resolves to `{ url, stop }` once the
 * server takes clients. Only NATS is ever more than one server.
 */
export const SERVERS = {
  nats: { version: async () => (await findNats()).version, start: startNats },

  redis: {
    version: () => versionOf(findRedis()),
    async start(directory, { durable }) {
      const port = await freePort();
      // As BullMQ's "Going to production" advises: a log flushed every second, and no eviction.
      const appendfsync = durable ? 'always' : 'everysec';
      const settings = { appendonly: 'yes', appendfsync, 'maxmemory-policy': 'noeviction', save: '' };
      // Redis wakes a waiting worker on its own tick, so at the default of 10 a second a due job waits up to 100 ms.
      const all = Object.entries({ ...settings, hz: 500, bind: HOST, port, dir: directory });
      const args = all.flatMap(([name, value]) => [`--${name}`, String(value)]);
      return { url: `redis://${HOST}:${port}`, stop: await launch(findRedis(), args) };
    },
  },

  postgres: {
    version: () => versionOf(findPostgres('postgres')),
    async start(directory, { durable }) {
      const port = await freePort();
      const commit = `synchronous_commit=${durable ? 'on' : 'off'}`;
      const stop = await createPostgres(directory, port)(commit, 'shared_buffers=256MB');
      return { url: `postgres://postgres@${HOST}:${port}/postgres`, stop };
    },
  },
};

async function startNats(directory, { durable, servers }) {
  const { path } = await findNats();
  const routes = [];
  while (routes.length < servers) routes.push(`${HOST}:${await freePort()}`);
  const started = [];
  const stop = () => Promise.all(started.map((server) => server.stop()));
  try {
    for (const [index, route] of routes.entries()) {
      const file = join(directory, `${index}.conf`);
      const others = JSON.stringify(routes.map((each) => `nats://${each}`));
      const lines = [
        `server_name: n${index}`,
        `jetstream { store_dir: ${JSON.stringify(join(directory, String(index)))}${durable ? ', sync_interval: always' : ''} }`,
        servers > 1 ? `cluster { name: bench, listen: "${route}", routes: ${others} }` : '',
      ];
      writeFileSync(file, lines.join('\n'));
      started.push(await launchServer(path, ['--config', file, '--addr', HOST, '--port', '-1']));
    }
    const url = started.map(({ port }) => `nats://${HOST}:${port}`).join(',');
    if (servers > 1) await until('the cluster to form', () => canPlaceStream(url, servers), { every: 100 });
    return { url, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

async function canPlaceStream(url, num_replicas) {
  const connection = await connect({ servers: url.split(',') });
  try {
    const { streams } = await connection.jetstreamManager({ timeout: 1000 });
    await streams.add({ name: 'READY', num_replicas });
    return await streams.delete('READY');
  } catch {
    return false;
  } finally {
    await connection.close();
  }
}

const findRedis = () => findProgram('redis-server', [], 'redis-server');

function versionOf(program) {
  return /\d+(\.\d+)+/.exec(execFileSync(program, ['--version'], { encoding: 'utf8' }))[0];
}

async function freePort() {
  const listener = createServer().listen(0, HOST);
  await once(listener, 'listening');
  const { port } = listener.address();
  await once(listener.close(), 'close');
  return port;
}
