import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { selfSignedCertificate } from '../../support/certificate.js';
import { freePort } from '../../support/nats.js';
import type { ControlPlane } from './control-plane.js';

/** A node on loopback. The test says what its containers do, and the API server fetches their logs from it. */
export async function startKubelet({ call }: ControlPlane) {
  const logs = new Map<string, { time: string; line: string }[]>();
  let serial = 0;
  const { cert, key } = selfSignedCertificate('node');
  const port = await freePort();
  const server = createServer({ cert: readFileSync(cert), key: readFileSync(key) }, (request, response) => {
    const { pathname, searchParams } = new URL(request.url!, 'https://127.0.0.1');
    const since = Date.parse(searchParams.get('sinceTime') ?? '') || 0;
    const lines = (logs.get(pathname) ?? []).filter(({ time }) => Date.parse(time) >= since);
    response.end(
      lines.map(({ time, line }) => `${searchParams.has('timestamps') ? `${time} ` : ''}${line}\n`).join(''),
    );
  });
  await once(server.listen(port, '127.0.0.1').unref(), 'listening');
  await call('POST', '/api/v1/nodes', {
    metadata: { name: 'node' },
    status: {
      addresses: [{ type: 'InternalIP', address: '127.0.0.1' }],
      daemonEndpoints: { kubeletEndpoint: { Port: port } },
    },
  });

  /** Places a pod on the node. */
  return async ({ metadata: { namespace, name }, spec }: any) => {
    const path = `/api/v1/namespaces/${namespace}/pods/${name}`;
    await call('POST', `${path}/binding`, { metadata: { name }, target: { name: 'node' } });
    const [{ name: container, image }] = spec.containers;
    const lines: { time: string; line: string }[] = [];
    logs.set(`/containerLogs/${namespace}/${name}/${container}`, lines);
    const report = (phase: string, state: object) =>
      call('PATCH', `${path}/status`, { status: { phase, containerStatuses: [{ name: container, image, state }] } });
    return {
      spec,
      print(line: string) {
        lines.push({ time: new Date().toISOString().replace('Z', `${String(++serial).padStart(6, '0')}Z`), line });
      },
      wait: (reason: string, message: string) => report('Pending', { waiting: { reason, message } }),
      run: () => report('Running', { running: {} }),
      exit: (exitCode: number, reason = exitCode ? 'Error' : 'Completed') =>
        report(exitCode ? 'Failed' : 'Succeeded', { terminated: { exitCode, reason } }),
      isDeleted: async () => Boolean((await call('GET', path))?.metadata.deletionTimestamp),
      /** What a kubelet does once the containers of a deleted pod have ended. */
      async release() {
        await report('Failed', { terminated: { exitCode: 143, reason: 'Error' } });
        await call('DELETE', `${path}?gracePeriodSeconds=0`);
      },
    };
  };
}
