import { request as httpRequest, type IncomingHttpHeaders, type IncomingMessage } from 'node:http';
import { request as httpsRequest } from 'node:https';

/** An answer is read up to this size, so that it fits in a record beside its task. */
const MAX_ANSWER_SIZE = 256 * 1024;

export interface Answer {
  status: number;
  headers: IncomingHttpHeaders;
  body: Buffer;
  /** Whether the body went on past the limit. */
  cut: boolean;
}

/** One request, with no redirects. `fetch` would refuse some ports and URLs with a user, and give up after 5 minutes. */
export async function post(
  url: URL,
  headers: Record<string, string>,
  body: Uint8Array,
  signal: AbortSignal,
  method = 'POST',
): Promise<Answer> {
  const response = await new Promise<IncomingMessage>((resolve, reject) => {
    (url.protocol === 'https:' ? httpsRequest : httpRequest)(url, { method, headers, signal }, resolve)
      .on('error', reject)
      .on('close', () => reject(new Error('the connection closed with no answer')))
      .end(body);
  });
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of response as AsyncIterable<Buffer>) {
    chunks.push(chunk);
    size += chunk.length;
    if (size > MAX_ANSWER_SIZE) break;
  }
  // A body that runs to the end of its connection looks whole when an abort closes that.
  signal.throwIfAborted();
  return {
    status: response.statusCode ?? 0,
    headers: response.headers,
    body: Buffer.concat(chunks, Math.min(size, MAX_ANSWER_SIZE)),
    cut: size > MAX_ANSWER_SIZE,
  };
}
