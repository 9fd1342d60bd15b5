/** What keeps a page on another site from using a browser to reach the API. */
import type { IncomingHttpHeaders } from 'node:http';
import { isIPv4 } from 'node:net';
import { quote } from '../base/text.js';
import { Refusal } from './errors.js';

export function isLoopback(host: string): boolean {
  return isIPv4(host) ? host.startsWith('127.') : ['localhost', '::1', '[::1]'].includes(host.toLowerCase());
}

/** A site can point its own name at 127.0.0.1, and its pages are then of the same origin as the server. */
export function refuseForeignHost({ host = '' }: IncomingHttpHeaders): void {
  if (isLoopback(host.replace(/:\d+$/, ''))) return;
  const message = `this server has no token, so it answers only as localhost, not as ${quote(host)}`;
  throw new Refusal('forbidden', message, { reason: 'foreign_host' });
}

/** The browser's own verdict comes first, because a proxy may have changed the Host header. Other clients send neither. */
export function refuseForeignOrigin({ origin, host, 'sec-fetch-site': site }: IncomingHttpHeaders): void {
  const same = origin === undefined || (URL.canParse(origin) && new URL(origin).host === host?.toLowerCase());
  if (site === undefined ? same : site === 'same-origin' || site === 'none') return;
  throw new Refusal('forbidden', 'a page of another origin may not change anything here', { reason: 'foreign_origin' });
}
