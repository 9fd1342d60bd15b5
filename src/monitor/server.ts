import { once } from 'node:events';
import { createServer, type IncomingMessage } from 'node:http';
import { type AddressInfo, isIPv6, type Server } from 'node:net';
import { AjcError, invalid, messageOf } from '../base/errors.js';
import { printable, quote } from '../base/text.js';
import type { PrometheusMeter } from './metrics.js';

export interface MonitorAddress {
  /** Every interface when left out. */
  host?: string;
  /** 0 takes any free port. */
  port: number;
}

export interface MonitorOptions {
  address: MonitorAddress;
  meter: Pick<PrometheusMeter, 'scrape' | 'contentType'>;
  ready(): { ready: boolean; reason?: string };
}

export interface Monitor {
  url: string;
  close(): Promise<void>;
}

interface Reply {
  status: number;
  body: string;
  headers?: Record<string, string>;
}

const ADDRESS = /^(?:(?:\[(?<ipv6>[^\]]+)\]|(?<name>[\w.-]*)):)?(?<port>\d+)$/;

const LISTEN_FAULTS: Record<string, string> = {
  EADDRINUSE: 'the port is in use; stop what holds it or choose another',
  EACCES: 'permission denied; choose a port above 1023',
  EADDRNOTAVAIL: 'this host has no such address',
  ENOTFOUND: 'the host name is not known',
};

/** Reads `8080`, `:8080`, `HOST:8080` or `[::1]:8080`. */
export function parseMonitorAddress(text: string, field = 'monitor'): MonitorAddress {
  const { ipv6, name, port } = ADDRESS.exec(text.trim())?.groups ?? {};
  if (port === undefined || (ipv6 !== undefined && !isIPv6(ipv6))) {
    throw invalid(`${quote(text)} is not a ${field} address: write it like 8080, 127.0.0.1:8080 or [::1]:8080`, {
      field,
    });
  }
  if (Number(port) > 65535) throw invalid(`the port in ${quote(text)} is out of range (0-65535)`, { field });
  const host = ipv6 ?? name;
  return host ? { host, port: Number(port) } : { port: Number(port) };
}

/** Serves `/metrics`, `/healthz` and `/readyz`. */
export async function startMonitor(options: MonitorOptions): Promise<Monitor> {
  const server = createServer(async (request, response) => {
    const { status, body, headers } = await answer(request, options).catch(
      (error: unknown): Reply => ({ status: 500, body: `${printable(messageOf(error))}\n` }),
    );
    response.writeHead(status, { 'content-type': 'text/plain; charset=utf-8', ...headers }).end(body);
  });
  return {
    url: `http://${await listenOn(server, options.address, 'the monitor', 'monitor')}`,
    close: () =>
      new Promise((resolve) => {
        server.close(() => resolve());
        server.closeAllConnections();
      }),
  };
}

/** Returns the `host:port` at which the server now listens. An error's reason is the system's code. */
export async function listenOn(
  server: Server,
  { host, port }: MonitorAddress,
  what: string,
  field: string,
): Promise<string> {
  try {
    await once(server.listen({ host, port }), 'listening');
  } catch (error) {
    const { code = '' } = error as NodeJS.ErrnoException;
    const fault = LISTEN_FAULTS[code] ?? messageOf(error);
    const message = `cannot serve ${what} on ${host ? formatAddress(host, port) : `port ${port}`}: ${fault}`;
    throw new AjcError('unavailable', message, { field, reason: code, cause: error });
  }
  // A connection that cannot be accepted, for want of descriptors say, must not end the process.
  server.on('error', () => {});
  return formatAddress(host ?? 'localhost', (server.address() as AddressInfo).port);
}

function formatAddress(host: string, port: number): string {
  return `${isIPv6(host) ? `[${host}]` : host}:${port}`;
}

async function answer(request: IncomingMessage, options: MonitorOptions): Promise<Reply> {
  if (request.method !== 'GET' && request.method !== 'HEAD') {
    return { status: 405, body: 'use GET\n', headers: { allow: 'GET, HEAD' } };
  }
  switch (request.url?.split('?')[0]) {
    case '/metrics':
      return {
        status: 200,
        body: await options.meter.scrape(),
        headers: { 'content-type': options.meter.contentType },
      };
    case '/healthz':
      return { status: 200, body: 'ok\n' };
    case '/readyz': {
      const { ready, reason = 'not ready' } = options.ready();
      return ready ? { status: 200, body: 'ok\n' } : { status: 503, body: `${printable(reason)}\n` };
    }
    default:
      return { status: 404, body: 'not found: try /metrics, /healthz or /readyz\n' };
  }
}
