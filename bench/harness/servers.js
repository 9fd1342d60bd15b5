import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { findNatsServer } from '../../dist/local/find-server.js';
import { startLocalServer } from '../../dist/local/local-server.js';
import { createPostgres, findPostgres } from './postgres.js';
import { findProgram, launch } from './programs.js';

const HOST = '127.0.0.1';

let natsBinary;
const findNats = () => (natsBinary ??= findNatsServer({ onProgress: console.error }));

/** Each `start` takes an empty directory, and resolves to `{ url, stop }` once the server takes clients. */
export const SERVERS = {
  nats: {
    version: async () => (await findNats()).version,
    start: async (dataDirectory) => startLocalServer({ binary: (await findNats()).path, port: 0, dataDirectory }),
  },

  redis: {
    version: () => versionOf(findRedis()),
    async start(directory) {
      const port = await freePort();
      // As BullMQ's "Going to production" advises: a log flushed every second, and no eviction.
      const settings = { appendonly: 'yes', appendfsync: 'everysec', 'maxmemory-policy': 'noeviction', save: '' };
      // Redis wakes a waiting worker on its own tick, so at the default of 10 a second a due job waits up to 100 ms.
      const all = Object.entries({ ...settings, hz: 500, bind: HOST, port, dir: directory });
      const args = all.flatMap(([name, value]) => [`--${name}`, String(value)]);
      return { url: `redis://${HOST}:${port}`, stop: await launch(findRedis(), args) };
    },
  },

  postgres: {
    version: () => versionOf(findPostgres('postgres')),
    async start(directory) {
      const port = await freePort();
      // Neither NATS nor Redis waits for the disk before it answers, so PostgreSQL need not either.
      const stop = await createPostgres(directory, port)('synchronous_commit=off', 'shared_buffers=256MB');
      return { url: `postgres://postgres@${HOST}:${port}/postgres`, stop };
    },
  },
};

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
