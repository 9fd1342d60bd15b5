import { invalid } from '../base/errors.js';
import type { Login } from './login.js';

const DEFAULT_PORT = 4222;
const PARTS = /^(?:([a-z][a-z0-9+.-]{0,15}):\/\/)?(?:(.*)@)?([^@]*?)\/?$/is;
const ADDRESS = /^(\[[0-9a-f:.]+\]|[\w.-]+)(?::(.*))?$/is;
const EXAMPLE = 'write it like nats://host:4222';

export interface ServerUrls {
  /** Each with a scheme and a port, and without credentials. */
  servers: string[];
  /** The credentials that were in them. */
  login: Login;
}

/** Splits lists of addresses at their commas, dropping empty entries. */
export function splitUrls(lists: string | string[] | undefined): string[] {
  return [lists ?? []]
    .flat()
    .flatMap((list) => list.split(','))
    .map((url) => url.trim())
    .filter((url) => url !== '');
}

/** Errors never quote an address: in a malformed one, no part can be known not to be a password. */
export function parseUrls(urls: string[], origin: string): ServerUrls {
  const parsed = urls.map((url, index) =>
    parseUrl(url, urls.length > 1 ? `address ${index + 1} in ${origin}` : `the address in ${origin}`),
  );
  const [userInfo, ...others] = new Set(parsed.map((url) => url.userInfo).filter(Boolean));
  if (others.length > 0) {
    throw invalid(`the addresses in ${origin} hold different credentials; use one login for all`, { field: 'servers' });
  }
  return { servers: parsed.map((url) => url.server), login: userInfo ? readUserInfo(userInfo) : {} };
}

function parseUrl(url: string, place: string): { server: string; userInfo: string | undefined } {
  const refuse = (problem: string): Error => invalid(`${place} ${problem}`, { field: 'servers' });
  const [, writtenScheme = 'nats', userInfo, address = ''] = PARTS.exec(url) ?? [];
  const scheme = writtenScheme.toLowerCase();
  if (scheme !== 'nats' && scheme !== 'tls') {
    const note = scheme === 'tcp' ? ', as the variables that Kubernetes sets for a service do' : '';
    throw refuse(`starts with ${scheme}://${note}; use nats:// or tls://`);
  }
  const [, host, port = String(DEFAULT_PORT)] = ADDRESS.exec(address) ?? [];
  if (host === undefined) throw refuse(`has no valid host; ${EXAMPLE}`);
  if (!/^\d+$/.test(port) || Number(port) < 1 || Number(port) > 65535) {
    throw refuse(`does not end in a port from 1 to 65535; ${EXAMPLE}, with commas between addresses`);
  }
  return { server: `${scheme}://${host}:${Number(port)}`, userInfo };
}

function readUserInfo(userInfo: string): Login {
  const colon = userInfo.indexOf(':');
  if (colon < 0) return { token: percentDecode(userInfo) };
  return { user: percentDecode(userInfo.slice(0, colon)), password: percentDecode(userInfo.slice(colon + 1)) };
}

/** Text that is not valid percent-encoding was written without it. */
function percentDecode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
