import { request as httpRequest, type IncomingMessage, STATUS_CODES } from 'node:http';
import { request as httpsRequest, type RequestOptions } from 'node:https';
import { BlockList, isIP, type Socket } from 'node:net';
import { connect, rootCertificates } from 'node:tls';
import { urlToHttpOptions } from 'node:url';
import { invalid } from '../../base/errors.js';

/** The proxy for a URL, if any. `setting` is a proxy's URL, or `env` to follow the variables that curl follows. */
export function chooseProxy(url: URL, setting: string | undefined, env = process.env): URL | undefined {
  if (setting === undefined) return undefined;
  if (setting !== 'env') return parseProxy(setting, 'proxy is neither "env" nor');
  const name = url.protocol === 'https:' ? 'https_proxy' : 'http_proxy';
  const given = (env[name] || env[name.toUpperCase()])?.trim();
  const exempt = (env.no_proxy || env.NO_PROXY || '').toLowerCase().split(/[\s,]+/);
  if (!given || exempt.some((entry) => entry !== '' && covers(entry, url))) return undefined;
  return parseProxy(given.includes('://') ? given : `http://${given}`, `${name.toUpperCase()} is not`);
}

/** No error shows the URL, which may hold a password. */
function parseProxy(text: string, fault: string): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url && /^https?:$/.test(url.protocol) && url.pathname + url.search + url.hash === '/') return url;
  throw invalid(`${fault} a URL such as http://proxy.example.com:3128`, { field: 'proxy' });
}

const hostOf = (url: URL): string => url.hostname.replace(/^\[|]$/g, '');
const portOf = (url: URL): string => url.port || (url.protocol === 'https:' ? '443' : '80');

/** An entry of `NO_PROXY` is `*`, a domain with its subdomains, an address or a range, and may name a port. */
function covers(entry: string, url: URL): boolean {
  const [, name = entry, port] = /^\[(.*)](?::(\d+))?$/.exec(entry) ?? /^([^:]*):(\d+)$/.exec(entry) ?? [];
  if (port !== undefined && port !== portOf(url)) return false;
  if (name === '*') return true;
  const host = hostOf(url);
  const version = isIP(host);
  if (version === 0) return `.${host}`.endsWith(`.${name.replace(/^\*?\./, '')}`);
  const longest = version === 4 ? 32 : 128;
  const [, address = '', bits = longest] = /^([^/]*)(?:\/(\d+))?$/.exec(name) ?? [];
  if (isIP(address) !== version || Number(bits) > longest) return false;
  const family = version === 4 ? 'ipv4' : 'ipv6';
  const range = new BlockList();
  range.addSubnet(address, Number(bits), family);
  return range.check(host, family);
}

/** Turns the options of a request to `url` into those that send it through a proxy. */
export async function throughProxy(url: URL, proxy: URL, options: RequestOptions): Promise<RequestOptions> {
  const { auth, protocol, hostname } = urlToHttpOptions(proxy);
  const login = auth ? { 'proxy-authorization': `Basic ${Buffer.from(auth).toString('base64')}` } : {};
  const { ca, signal } = options;
  const toProxy = {
    protocol,
    hostname,
    port: portOf(proxy),
    signal,
    // Node would otherwise check the proxy's certificate against the Host header.
    servername: isIP(hostOf(proxy)) ? '' : proxy.hostname,
    ca: typeof ca === 'string' ? [...rootCertificates, ca] : undefined,
  };
  if (url.protocol === 'http:') {
    const headers = { host: url.host, ...options.headers, ...login };
    return { ...options, ...toProxy, path: url.origin + options.path, headers };
  }
  const path = `${url.hostname}:${portOf(url)}`;
  const socket = await tunnel({ ...toProxy, method: 'CONNECT', path, headers: { host: path, ...login }, agent: false });
  const host = hostOf(url);
  const createConnection = (): Socket => connect({ socket, host, servername: isIP(host) ? undefined : host, ca });
  return { ...options, agent: undefined, defaultPort: 443, createConnection };
}

function tunnel(options: RequestOptions): Promise<Socket> {
  return new Promise((resolve, reject) => {
    (options.protocol === 'https:' ? httpsRequest : httpRequest)(options)
      .on('connect', ({ statusCode = 0 }: IncomingMessage, socket: Socket) => {
        if (statusCode >= 200 && statusCode <= 299) return resolve(socket);
        socket.destroy();
        reject(new Error(`the proxy answered ${statusCode} ${STATUS_CODES[statusCode] ?? ''}`));
      })
      .on('error', reject)
      .end();
  });
}
