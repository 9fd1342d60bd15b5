import type { IncomingMessage } from 'node:http';
import { request } from 'node:https';
import { text } from 'node:stream/consumers';
import { SECOND } from '../../../base/duration.js';
import { isObject, parseJson } from '../../../base/shape.js';
import { shorten } from '../../../base/text.js';
import { findCluster } from './cluster.js';
import type { Job, Pod } from './objects.js';

const LONGEST_SILENCE = 20 * SECOND;

/** An answer of the API server other than success. */
export class ApiError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(`Kubernetes answered ${status}: ${message}`);
  }
}

export function hasStatus(error: unknown, ...statuses: number[]): error is ApiError {
  return error instanceof ApiError && statuses.includes(error.status);
}

/** The few requests that running a Job takes, in one namespace. A signal ends any that is under way. */
export class JobApi {
  private readonly jobs: string;
  private readonly pods: string;

  constructor(
    readonly namespace: string,
    private readonly signal: AbortSignal,
  ) {
    this.jobs = `/apis/batch/v1/namespaces/${encodeURIComponent(namespace)}/jobs`;
    this.pods = `/api/v1/namespaces/${encodeURIComponent(namespace)}/pods`;
  }

  /** Safe to repeat. */
  async create(job: object): Promise<void> {
    await this.json('POST', `${this.jobs}?fieldValidation=Strict`, job).catch(unless(409));
  }

  find(name: string): Promise<Job | undefined> {
    return this.json<Job>('GET', `${this.jobs}/${encodeURIComponent(name)}`).catch(unless(404));
  }

  async list(label: string): Promise<Job[]> {
    return (await this.json<{ items: Job[] }>('GET', `${this.jobs}?labelSelector=${encodeURIComponent(label)}`)).items;
  }

  async patch(name: string, changes: object): Promise<void> {
    await this.json('PATCH', `${this.jobs}/${encodeURIComponent(name)}`, changes).catch(unless(404));
  }

  /** The Job can be found until its last pod has gone. */
  async delete(name: string): Promise<void> {
    const path = `${this.jobs}/${encodeURIComponent(name)}?propagationPolicy=Foreground`;
    await this.json('DELETE', path).catch(unless(404));
  }

  /** Oldest first. */
  async podsOf({ metadata }: Job): Promise<Pod[]> {
    const label = encodeURIComponent(`batch.kubernetes.io/controller-uid=${metadata.uid}`);
    const { items } = await this.json<{ items: Pod[] }>('GET', `${this.pods}?labelSelector=${label}`);
    return items.sort((a, b) => a.metadata.creationTimestamp.localeCompare(b.metadata.creationTimestamp));
  }

  /** Each line starts with its time. */
  async log(pod: string, container: string, since?: string): Promise<AsyncIterable<string>> {
    const query = new URLSearchParams({ container, timestamps: 'true', ...(since && { sinceTime: since }) });
    return (await this.send('GET', `${this.pods}/${pod}/log?${query}`)).setEncoding('utf8');
  }

  private async json<Answer>(method: string, path: string, body?: object): Promise<Answer> {
    return JSON.parse(await text(await this.send(method, path, body))) as Answer;
  }

  private async send(method: string, path: string, body?: object): Promise<IncomingMessage> {
    // Read each time, because Kubernetes replaces a pod's token every hour.
    const { server, token, tls } = await findCluster();
    const headers = {
      'content-type': method === 'PATCH' ? 'application/merge-patch+json' : 'application/json',
      'user-agent': 'ajc',
      ...(token && { authorization: `Bearer ${token}` }),
    };
    const options = { method, headers, ...tls, signal: this.signal, timeout: LONGEST_SILENCE };
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      const sent = request(server + path, options, resolve).on('error', reject);
      sent.on('timeout', () => sent.destroy(new Error(`${server} did not answer`)));
      sent.end(body && JSON.stringify(body));
    });
    const { statusCode = 0 } = response;
    if (statusCode < 300) return response;
    const answer = await text(response);
    const status = parseJson(answer);
    throw new ApiError(statusCode, shorten(isObject(status) ? String(status.message) : answer, 400));
  }
}

function unless(status: number): (error: unknown) => Promise<never> | undefined {
  return (error) => (hasStatus(error, status) ? undefined : Promise.reject(error));
}
