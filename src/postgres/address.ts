import { type ConnectionOptions, checkServerIdentity } from 'node:tls';
import { SECOND } from '../base/duration.js';
import { invalid } from '../base/errors.js';
import { quote } from '../base/text.js';
import { readTextFile } from '../config/read-file.js';

/** How to reach a database. What the URL leaves out, `pg` takes from the `PG*` variables. */
export interface Address {
  /** Without the parameters that are read here. */
  url: string;
  /** The ways to connect, in the order to try them. */
  transports: ((host: string) => ConnectionOptions | false)[];
  /** How long to wait for a connection. */
  timeout: number;
}

const SSL_MODES = ['disable', 'allow', 'prefer', 'require', 'no-verify', 'verify-ca', 'verify-full'];
const DEFAULT_TIMEOUT = 5 * SECOND;

/** Reads TLS settings as psql does. `pg` gives the modes other meanings, and ignores the variables that name files. */
export async function readAddress(given: string | undefined, env = process.env): Promise<Address> {
  const url = given ?? (env.DATABASE_URL || undefined);
  if (url === undefined && !(env.PGHOST || env.PGPORT || env.PGDATABASE)) {
    throw invalid('no database was named: give --url, or set DATABASE_URL or PGHOST', { reason: 'usage' });
  }
  const [base, query] = splitUrl(url ?? 'postgres://');
  const take = (parameter: string, variable = `PG${parameter.toUpperCase()}`): string | undefined => {
    const value = query.get(parameter) || env[variable] || undefined;
    query.delete(parameter);
    return value;
  };
  const read = async (path: string | undefined, what: string): Promise<string | undefined> =>
    path && readTextFile(path, { what, maxBytes: 1024 * 1024 });

  const flag = query.get('ssl');
  query.delete('ssl');
  if (flag && !query.has('sslmode')) {
    query.set('sslmode', { true: 'verify-full', 1: 'verify-full', false: 'disable', 0: 'disable' }[flag] ?? flag);
  }
  const root = take('sslrootcert');
  const mode = take('sslmode') ?? (root === 'system' ? 'verify-full' : 'prefer');
  if (!SSL_MODES.includes(mode)) throw invalid(`sslmode ${quote(mode)} is not one of ${SSL_MODES.join(', ')}`);
  const files = {
    ca: await read(root === 'system' ? undefined : root, 'sslrootcert'),
    cert: await read(take('sslcert'), 'sslcert'),
    key: await read(take('sslkey'), 'sslkey'),
    passphrase: take('sslpassword'),
  };
  // Any public authority would do otherwise, and so would anybody's certificate.
  if (root && mode !== 'verify-full' && !files.ca)
    throw invalid(`sslrootcert ${quote(root)} needs sslmode verify-full`);
  if (mode === 'verify-ca' && !files.ca) throw invalid('sslmode verify-ca needs sslrootcert, or PGSSLROOTCERT');

  const plain = (): false => false;
  const secure = (host: string): ConnectionOptions | false =>
    !host.startsWith('/') && {
      ...files,
      rejectUnauthorized: mode === 'verify-full' || (files.ca !== undefined && mode !== 'no-verify'),
      checkServerIdentity: (_, certificate) =>
        mode === 'verify-full' ? checkServerIdentity(host, certificate) : undefined,
    };
  const transports = { disable: [plain], allow: [plain, secure], prefer: [secure, plain] }[mode] ?? [secure];
  const seconds = Number(take('connect_timeout', 'PGCONNECT_TIMEOUT'));
  return { url: `${base}?${query}`, transports, timeout: seconds > 0 ? seconds * SECOND : DEFAULT_TIMEOUT };
}

/** No error shows the URL, which may hold a password. */
function splitUrl(url: string): [base: string, query: URLSearchParams] {
  const [, authority, path = '', query = ''] = /^(postgres(?:ql)?:\/\/[^/?#]*)([^?]*)\??(.*)$/s.exec(url.trim()) ?? [];
  if (authority === undefined) {
    throw invalid('the database URL must look like postgres://user:password@host:5432/database');
  }
  // Part of such a password would be taken for the host, and be shown as that.
  if (/[@#]/.test(path + query)) {
    throw invalid('the database URL has a stray "@" or "#"; in a password or a parameter, percent-encode @ / ? and #');
  }
  return [authority + path, new URLSearchParams(query)];
}
