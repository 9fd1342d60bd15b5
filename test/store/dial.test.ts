import { once } from 'node:events';
import { createServer, type Socket } from 'node:net';
import { expect, test } from 'vitest';
import { openClient } from '../support/client.js';
import { startNats } from '../support/nats.js';
import { atEnd } from '../support/overlap.js';
import { until } from '../support/wait.js';

test('no socket to a server that never greets is left open, after a timeout or a close', async () => {
  const server = await startNats();
  const ajc = await openClient(server.url);
  await server.kill();
  const sockets: Socket[] = [];
  const silent = createServer((socket) => sockets.push(socket.on('error', () => {}).resume()));
  await once(silent.listen(server.port, '127.0.0.1'), 'listening');
  atEnd(() => silent.close());

  await until(() => sockets.length >= 2);
  await ajc.close();
  await expect(until(() => sockets.every(({ destroyed }) => destroyed))).resolves.toBe(true);
});
