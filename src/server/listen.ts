import { createServer, type Server, type ServerResponse } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { within } from '../base/async.js';
import { sleep, systemClock } from '../base/clock.js';
import { SECOND } from '../base/duration.js';
import { invalid, messageOf } from '../base/errors.js';
import { listenOn, type MonitorAddress } from '../monitor/server.js';
import type { Store } from '../store/store.js';
import { Api, type ApiSettings } from './api.js';
import { isLoopback } from './origin.js';

/** How long the requests under way have to finish when the server stops. */
const GRACE = 5 * SECOND;
/** How long a busy client has to send one more request on its connection, and so learn that it must open another. */
const DRAIN = SECOND;

export interface ServerSettings extends Omit<ApiSettings, 'mutualTls' | 'loopback'> {
  address: MonitorAddress;
  /** PEM. With `ca`, every client must show a certificate that it has signed. */
  tls?: { cert: string; key: string; ca?: string };
  /** Serve an address other than loopback to anybody. */
  unsafeBind?: boolean;
  /** Milliseconds that a client has to send a whole request. */
  readTimeout?: number;
}

export interface ApiServer {
  url: string;
  attach(store: Store): void;
  /** Call it before `close`, which would otherwise cut a kept connection just as its client sends on it. */
  drain(): Promise<void>;
  close(): Promise<void>;
}

/** Serves the API and the dashboard on an address of their own. */
export async function startServer(settings: ServerSettings): Promise<ApiServer> {
  const { address, tls, token, readOnlyToken } = settings;
  const loopback = isLoopback(address.host ?? '');
  const mutualTls = tls?.ca !== undefined;
  if (!loopback && !mutualTls && (token ?? readOnlyToken) === undefined && !settings.unsafeBind) {
    const remedy = 'give --token-file or AJC_API_TOKEN, --tls-client-ca, or --unsafe-bind';
    throw invalid(`an address other than loopback would let anybody enqueue tasks: ${remedy}`, { field: 'bind' });
  }
  const api = await Api.create({ ...settings, mutualTls, loopback });
  const underWay = new Set<ServerResponse>();
  let isDraining = false;
  let answeredAt = -Infinity;
  const server = makeServer(settings).on('request', (request, response) => {
    if (isDraining) response.setHeader('connection', 'close');
    underWay.add(response);
    response.once('close', () => {
      underWay.delete(response);
      answeredAt = systemClock.monotonic();
    });
    api.handle(request, response);
  });
  return {
    url: `${tls ? 'https' : 'http'}://${await listenOn(server, address, 'the API', 'bind')}`,
    attach: (store) => api.attach(store),
    async drain() {
      isDraining = true;
      for (const response of underWay) if (!response.headersSent) response.setHeader('connection', 'close');
      if (underWay.size > 0 || systemClock.monotonic() - answeredAt < DRAIN) await sleep(systemClock, DRAIN);
    },
    async close() {
      api.close();
      // Node closes only the connections that are idle now, and others become so as their answers end.
      const sweep = setInterval(() => server.closeIdleConnections(), 20);
      await within(systemClock, GRACE, new Promise((resolve) => server.close(resolve)));
      clearInterval(sweep);
      server.closeAllConnections();
    },
  };
}

function makeServer({ tls, readTimeout = 30 * SECOND }: ServerSettings): Server {
  const limits = {
    requestTimeout: readTimeout,
    headersTimeout: readTimeout,
    connectionsCheckingInterval: Math.min(SECOND, readTimeout),
    // Longer than a load balancer keeps a connection, so that it never sends into one that we are closing.
    keepAliveTimeout: 75 * SECOND,
  };
  if (!tls) return createServer(limits);
  try {
    return createSecureServer({ ...limits, ...tls, requestCert: tls.ca !== undefined, handshakeTimeout: readTimeout });
  } catch (error) {
    throw invalid(`the TLS certificate and key cannot be used: ${messageOf(error)}`, { cause: error });
  }
}
