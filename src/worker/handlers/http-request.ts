import { request as httpRequest, type IncomingHttpHeaders, type IncomingMessage } from 'node:http';
import { request as httpsRequest, type RequestOptions } from 'node:https';
import { pipeline, type Readable, type Transform } from 'node:stream';
import { urlToHttpOptions } from 'node:url';
import { createBrotliDecompress, createInflateRaw, createUnzip } from 'node:zlib';
import { Body } from './body.js';
import { throughProxy } from './http-proxy.js';

export interface HttpRequest {
  url: URL;
  method: string;
  headers: Record<string, string>;
  body: Uint8Array;
  signal: AbortSignal;
  proxy: URL | undefined;
  /** Certificates in PEM form. */
  ca: string | undefined;
  /** It must not arrive twice, so it gets a new connection and is never sent again. */
  once: boolean;
}

export interface Answer {
  status: number;
  headers: IncomingHttpHeaders;
  /** Decompressed. */
  body: Body;
  /** Whether the request was sent a second time. */
  resent: boolean;
}

const GZIP_FIRST_BYTE = 0x1f;

class StaleConnection extends Error {}

/** One request, with no redirects. `fetch` would refuse some ports and URLs with a user, and give up after 5 minutes. */
export async function exchange(request: HttpRequest): Promise<Answer> {
  let resent = false;
  const response = await open(request, request.once).catch((error: unknown) => {
    if (!(error instanceof StaleConnection)) throw error;
    resent = true;
    return open(request, true);
  });
  const body = await readBody(response);
  // A body that runs to the end of its connection looks whole when an abort closes that.
  request.signal.throwIfAborted();
  return { status: response.statusCode ?? 0, headers: response.headers, body, resent };
}

async function open(request: HttpRequest, isFresh: boolean): Promise<IncomingMessage> {
  const { url, method, headers, body, signal, proxy, ca } = request;
  const direct: RequestOptions = {
    ...urlToHttpOptions(url),
    method,
    headers,
    signal,
    ca,
    agent: isFresh ? false : undefined,
  };
  const options = proxy ? await throughProxy(url, proxy, direct) : direct;
  return new Promise((resolve, reject) => {
    const sent = (options.protocol === 'https:' ? httpsRequest : httpRequest)(options, resolve);
    sent
      .on('error', (error: NodeJS.ErrnoException) => {
        // A server may close an idle connection just as it is used again.
        const isStale = sent.reusedSocket && (error.code === 'ECONNRESET' || error.code === 'EPIPE');
        reject(isStale ? new StaleConnection(error.message) : error);
      })
      .on('close', () => reject(new Error('the connection closed with no answer')))
      .end(body);
  });
}

function decompressorFor(encoding: string, [first = 0]: Uint8Array): Transform | undefined {
  // Some servers leave out zlib's header, whose first byte ends in 8.
  if (/^deflate$/i.test(encoding) && first % 16 !== 8 && first !== GZIP_FIRST_BYTE) return createInflateRaw();
  if (/^(x-gzip|gzip|deflate)$/i.test(encoding)) return createUnzip();
  return /^br$/i.test(encoding) ? createBrotliDecompress() : undefined;
}

async function read(stream: Readable): Promise<Body> {
  const body = new Body();
  for await (const chunk of stream as AsyncIterable<Buffer>) {
    body.add(chunk);
    if (body.cut) break;
  }
  return body;
}

/** A body that cannot be decompressed is kept as it came, since the endpoint has done its work. */
async function readBody(response: IncomingMessage): Promise<Body> {
  const raw = await read(response);
  const decompressor = decompressorFor(response.headers['content-encoding'] ?? '', raw.bytes());
  if (!decompressor) return raw;
  const plain = await read(pipeline([raw.bytes()], decompressor, () => {})).catch(() => raw);
  plain.cut ||= raw.cut;
  return plain;
}
