/** Where the Kubernetes API server is, and how to log in to it. */
import { readFile } from 'node:fs/promises';
import { delimiter, dirname, resolve } from 'node:path';
import { parse } from 'yaml';
import { invalid, messageOf } from '../../../base/errors.js';
import { quote } from '../../../base/text.js';

const SERVICE_ACCOUNT = '/var/run/secrets/kubernetes.io/serviceaccount';

export interface Cluster {
  server: string;
  /** For Jobs that name none. */
  namespace: string;
  token?: string;
  tls: { ca?: Buffer; cert?: Buffer; key?: Buffer; servername?: string };
}

type Section = Record<string, string | undefined>;
type Kind = 'cluster' | 'context' | 'user';
type Kubeconfig = { 'current-context'?: string } & {
  [Each in Kind as `${Each}s`]?: ({ name: string } & Partial<Record<Kind, Section>>)[];
};

/**
 * Reads the file that `KUBECONFIG` names, or else the pod's service account. `~/.kube/config` is never read by default,
 * because a worker that is tried out on a laptop must not start Jobs in whatever cluster its owner used last.
 */
export async function findCluster(env: NodeJS.ProcessEnv = process.env): Promise<Cluster> {
  const { KUBECONFIG: path, KUBERNETES_SERVICE_HOST: host, KUBERNETES_SERVICE_PORT: port = '443' } = env;
  if (!path && !host) throw invalid('a job handler needs a cluster: run the worker in a pod, or set KUBECONFIG');
  try {
    return await (path ? fromKubeconfig(path) : fromPod(`https://${host?.includes(':') ? `[${host}]` : host}:${port}`));
  } catch (error) {
    const source = path ? `KUBECONFIG ${quote(path)}` : "the pod's service account";
    throw invalid(`${source} cannot be used: ${messageOf(error)}`);
  }
}

async function fromPod(server: string): Promise<Cluster> {
  const read = (name: string): Promise<Buffer> => readFile(`${SERVICE_ACCOUNT}/${name}`);
  const [token, namespace, ca] = await Promise.all([read('token'), read('namespace'), read('ca.crt')]);
  return { server, namespace: `${namespace}`.trim(), token: `${token}`.trim(), tls: { ca } };
}

async function fromKubeconfig(path: string): Promise<Cluster> {
  if (path.includes(delimiter)) throw new Error('name one file, not a list');
  // A pretty error would quote a line of the file, which may hold a key.
  const config: Kubeconfig = parse(await readFile(path, 'utf8'), { prettyErrors: false }) ?? {};
  const find = (kind: Kind, name = ''): Section => {
    const section = config[`${kind}s`]?.find((each) => each.name === name)?.[kind];
    if (!section) throw new Error(`it has no ${kind} named ${quote(name)}`);
    return section;
  };
  const context = find('context', config['current-context']);
  const [cluster, user] = [find('cluster', context.cluster), find('user', context.user)];
  const unknown = ['exec', 'auth-provider', 'username', 'as', 'proxy-url'].find((key) => user[key] ?? cluster[key]);
  if (unknown) throw new Error(`${unknown} is not supported; connect directly, with a token or a client certificate`);
  if (!cluster.server?.startsWith('https://')) throw new Error('its server must start with https://');
  const bytes = async (section: Section, key: string): Promise<Buffer | undefined> => {
    const [data, file] = [section[`${key}-data`], section[key]];
    return data ? Buffer.from(data, 'base64') : file ? readFile(resolve(dirname(path), file)) : undefined;
  };
  return {
    server: cluster.server.replace(/\/+$/, ''),
    namespace: context.namespace ?? 'default',
    token: (await bytes(user, 'tokenFile'))?.toString().trim() ?? user.token,
    tls: {
      ca: await bytes(cluster, 'certificate-authority'),
      cert: await bytes(user, 'client-certificate'),
      key: await bytes(user, 'client-key'),
      servername: cluster['tls-server-name'],
    },
  };
}
