import { type Authenticator, credsAuthenticator, jwtAuthenticator, nkeyAuthenticator } from 'nats';
import { formatInstant } from '../../base/clock.js';
import { SECOND } from '../../base/duration.js';
import { invalid } from '../../base/errors.js';
import { isObject, parseJson } from '../../base/shape.js';
import type { ConnectionSettings } from '../../model/connection.js';

/** What signs a server's challenge, for the kinds of login that have one. Throws when the credentials cannot. */
export function authenticatorFor({ creds, seed, jwt }: ConnectionSettings): Authenticator | undefined {
  let authenticator: Authenticator | undefined;
  if (creds !== undefined) authenticator = credsAuthenticator(Buffer.from(creds));
  else if (jwt !== undefined) authenticator = jwtAuthenticator(jwt, seed === undefined ? undefined : Buffer.from(seed));
  else if (seed !== undefined) authenticator = nkeyAuthenticator(Buffer.from(seed));
  try {
    authenticator?.('a trial nonce');
    return authenticator;
  } catch {
    // The cause is left out, since it may quote the secret.
    const what = creds === undefined ? 'nkey seed is not a valid user seed' : 'credentials hold no valid JWT and seed';
    throw invalid(`the NATS ${what}`);
  }
}

/** A server gives no reason for refusing a login, so this looks for one in the user's own JWT. */
export function whyLoginFails({ user, token, creds, seed, jwt }: ConnectionSettings, now: number): string {
  if ((user ?? token ?? creds ?? seed ?? jwt) === undefined) return 'it needs credentials and none were given';
  const body = /^eyJ[\w-]*\.([\w-]+)\./m.exec(creds ?? jwt ?? '')?.[1];
  const claims = body && parseJson(Buffer.from(body, 'base64url').toString());
  if (!isObject(claims) || !isObject(claims.nats)) return 'check the credentials';

  const [expires, starts] = [Number(claims.exp) * SECOND, Number(claims.nbf) * SECOND];
  if (expires > 0 && expires <= now) return `the user's JWT expired at ${formatInstant(expires)}; renew it`;
  if (starts > now && starts < 8e15) return `the user's JWT is not valid before ${formatInstant(starts)}`;
  const { allowed_connection_types: types, src, times, proxy_required, bearer_token } = claims.nats;
  if (Array.isArray(types) && types.length > 0 && !types.some((type) => /^standard$/i.test(type))) {
    return `allowed_connection_types in the user's JWT is ${types.join(', ')}; add STANDARD`;
  }
  const suspects = [
    src && `the user's JWT allows only the addresses ${String(src)} (src)`,
    times && "the user's JWT allows only certain hours (times)",
    proxy_required && "the user's JWT allows only connections through a proxy (proxy_required)",
    bearer_token && 'the account may not allow bearer tokens (disallow_bearer)',
  ].filter(Boolean);
  return [...suspects, 'check that the user is not revoked, and that its account is known and has not expired'].join(
    '; ',
  );
}
