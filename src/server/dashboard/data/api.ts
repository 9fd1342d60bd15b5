import { signal } from '@preact/signals';
import { exactly, memberText } from '../../../base/json-text.js';
import { keepResultTexts } from '../../../model/result-text.js';
import type { Failure, Session } from '../../wire.js';

/** Undefined until the server has answered. */
export const session = signal<Session | undefined>(undefined);

export const canWrite = (): boolean => session.value?.read_only === false;

export class ApiError extends Error {
  constructor(
    message: string,
    /** 0 when there was no answer. */
    readonly status = 0,
    readonly field?: string,
  ) {
    super(message);
  }
}

export type Query = Record<string, string | string[] | number | boolean | undefined>;

/** Leaves out what is empty. */
export function withQuery(path: string, query: Query): string {
  const given = Object.entries(query).flatMap(([name, value]) =>
    [value || []].flat().map((each) => [name, String(each)]),
  );
  return given.length > 0 ? `${path}?${new URLSearchParams(given)}` : path;
}

/** Every read is masked by the server, so that the secrets it recognises are never on a page. */
export function read<Answer>(path: string, query: Query = {}): Promise<Answer> {
  return send('GET', withQuery(path, { ...query, mask: true }));
}

/** The results of a task or a run keep their text. */
function parseAnswer(json: string): unknown {
  const answer = JSON.parse(json);
  if (!answer.steps || !answer.result) return keepResultTexts(answer, json);
  return { ...answer, result: exactly(answer.result, memberText(json, 'result')) };
}

/** The URL is relative, so it holds under any mount path. */
export async function send<Answer>(method: string, path: string, body?: object): Promise<Answer> {
  const response = await fetch(`v1/${path}`, {
    method,
    signal: AbortSignal.timeout(60_000),
    ...(body && { headers: { 'content-type': 'application/json' }, body: JSON.stringify(body) }),
  }).catch(() => {
    throw new ApiError('The server does not answer');
  });
  if (response.ok) return (response.status === 204 ? undefined : parseAnswer(await response.text())) as Answer;
  if (response.status === 401 && session.value) session.value = { ...session.value, authenticated: false };
  // A proxy's error page is not JSON.
  const { error }: Partial<Failure> = await response.json().catch(() => ({}));
  throw new ApiError(error?.message ?? `The server answered ${response.status}`, response.status, error?.details.field);
}
