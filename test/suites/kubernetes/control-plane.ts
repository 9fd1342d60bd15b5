import { type ChildProcess, spawn } from 'node:child_process';
import { generateKeyPairSync, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { request } from 'node:https';
import { text } from 'node:stream/consumers';
import { afterAll } from 'vitest';
import { selfSignedCertificate } from '../../support/certificate.js';
import { freePort } from '../../support/nats.js';
import { tempDirectory, tempFile } from '../../support/temp.js';
import { until } from '../../support/wait.js';

const running = new Set<ChildProcess>();
afterAll(() => Promise.all([...running].map(kill)));

async function kill(child: ChildProcess) {
  if (running.has(child)) await Promise.all([once(child, 'close'), child.kill('SIGKILL')]);
}

/** Starts etcd, an API server and the controllers, on loopback. There is no kubelet, so pods stay pending by themselves. */
export async function startControlPlane() {
  const cwd = tempDirectory();
  let printed = '';
  const start = (program: string, flags: Record<string, string | number>) => {
    const args = Object.entries(flags).map(([name, value]) => `--${name}=${value}`);
    const child = spawn(program, args, { cwd, env: { PATH: process.env.PATH }, stdio: ['ignore', 'ignore', 'pipe'] });
    const note = (said: unknown) => (printed = `${printed}${said}`.slice(-3000));
    child.stderr.on('data', note);
    running.add(child.on('error', note).on('close', () => running.delete(child)));
    return child;
  };
  const [port, client, peer] = [await freePort(), await freePort(), await freePort()];
  const at = (each: number) => `http://127.0.0.1:${each}`;
  const server = `https://127.0.0.1:${port}`;
  const tls = selfSignedCertificate('kubernetes');
  const admin = randomUUID();
  const { privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const signingKey = tempFile('key.pem', privateKey.export({ type: 'sec1', format: 'pem' }));

  /** Undefined for what is not found. Any other refusal is an error. */
  const call = (method: string, path: string, body?: object) =>
    new Promise<any>((resolve, reject) => {
      const type = method === 'PATCH' ? 'application/merge-patch+json' : 'application/json';
      const headers = { authorization: `Bearer ${admin}`, 'content-type': type };
      request(server + path, { method, headers, ca: readFileSync(tls.cert) }, (response) =>
        text(response).then((answer) => {
          if (response.statusCode === 404 && method !== 'POST') resolve(undefined);
          else if (response.statusCode! >= 300) reject(new Error(answer));
          else resolve(answer.startsWith('{') ? JSON.parse(answer) : answer);
        }, reject),
      )
        .on('error', reject)
        .end(body && JSON.stringify(body));
    });
  const kubeconfig = (token: string, namespace = 'default') =>
    tempFile(
      'kubeconfig',
      JSON.stringify({
        'current-context': 'test',
        clusters: [{ name: 'test', cluster: { server, 'certificate-authority': tls.cert } }],
        users: [{ name: 'test', user: { token } }],
        contexts: [{ name: 'test', context: { cluster: 'test', user: 'test', namespace } }],
      }),
    );
  const startApi = async () => {
    const child = start('kube-apiserver', {
      'etcd-servers': at(client),
      'bind-address': '127.0.0.1',
      'advertise-address': '127.0.0.1',
      'secure-port': port,
      // Without this it refuses to advertise a loopback address.
      'endpoint-reconciler-type': 'none',
      'tls-cert-file': tls.cert,
      'tls-private-key-file': tls.key,
      'token-auth-file': tempFile('tokens.csv', `${admin},admin,1,system:masters\n`),
      'authorization-mode': 'RBAC',
      'service-cluster-ip-range': '10.0.0.0/24',
      'service-account-key-file': signingKey,
      'service-account-signing-key-file': signingKey,
      'service-account-issuer': server,
      'kubelet-preferred-address-types': 'InternalIP',
    });
    await until(() => call('GET', '/readyz'), 'the API server', 90_000).catch((cause) => {
      throw new Error(`The control plane did not start, and printed: ${printed}`, { cause });
    });
    return child;
  };
  const startControllers = () =>
    start('kube-controller-manager', {
      kubeconfig: kubeconfig(admin),
      'secure-port': 0,
      'leader-elect': 'false',
      controllers: 'deployment,replicaset,statefulset,job,ttl-after-finished,serviceaccount,garbagecollector',
    });

  start('etcd', {
    'data-dir': 'etcd',
    'listen-client-urls': at(client),
    'advertise-client-urls': at(client),
    'listen-peer-urls': at(peer),
    'initial-advertise-peer-urls': at(peer),
    'initial-cluster': `default=${at(peer)}`,
  });
  let api = await startApi();
  let controllers = startControllers();

  return {
    call,
    /** The variables with which a client talks to this API server and no other. */
    env: (token: string = admin, namespace?: string) => ({
      KUBECONFIG: kubeconfig(token, namespace),
      KUBERNETES_SERVICE_HOST: undefined,
      HELM_KUBEAPISERVER: undefined,
      KUBECACHEDIR: cwd,
    }),
    list: async (path: string): Promise<any[]> => (await call('GET', path)).items,
    async addNamespace(name: string, labels = {}) {
      await call('POST', '/api/v1/namespaces', { metadata: { name, labels } });
      await until(() => call('GET', `/api/v1/namespaces/${name}/serviceaccounts/default`), 'the controllers', 60_000);
    },
    /** The controllers stop too, since they would otherwise back off for many seconds. */
    stopApi: () => Promise.all([kill(api), kill(controllers)]),
    async restartApi() {
      api = await startApi();
      controllers = startControllers();
    },
  };
}

export type ControlPlane = Awaited<ReturnType<typeof startControlPlane>>;
