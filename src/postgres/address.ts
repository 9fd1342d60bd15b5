import { type ConnectionOptions, checkServerIdentity } from 'node:tls';
import type { ClientConfig } from 'pg';
import { SECOND } from '../base/duration.js';
import { invalid } from '../base/errors.js';
import { quote } from '../base/text.js';
import { readTextFile } from '../config/read-file.js';
import { readParameters } from './url.js';

/** How to reach a database. */
export interface Address {
  config: ClientConfig;
  /** Whether the login must prove that nobody stands between the two ends of TLS. */
  requiresBinding: boolean;
  /** The ways to connect, in the order to try them. */
  transports: ((host: string) => ConnectionOptions | false)[];
  /** How long to wait for a connection. */
  timeout: number;
}

const SSL_MODES = ['disable', 'allow', 'prefer', 'require', 'no-verify', 'verify-ca', 'verify-full'];
const BINDINGS = ['disable', 'prefer', 'require'];
const DEFAULT_TIMEOUT = 5 * SECOND;

/** Reads TLS settings as psql does. `pg` gives the modes other meanings, and ignores the variables that name files. */
export async function readAddress(given: string | undefined, env = process.env): Promise<Address> {
  const url = given ?? (env.DATABASE_URL || undefined);
  if (url === undefined && !(env.PGHOST || env.PGPORT || env.PGDATABASE)) {
    throw invalid('no database was named: give --url, or set DATABASE_URL or PGHOST', { reason: 'usage' });
  }
  const parameters = readParameters(url ?? 'postgres://', env);
  const read = async (path: string | undefined, what: string): Promise<string | undefined> =>
    path && readTextFile(path, { what, maxBytes: 1024 * 1024 });

  const { sslrootcert: root, channel_binding: binding = 'prefer' } = parameters;
  if (!BINDINGS.includes(binding))
    throw invalid(`channel_binding ${quote(binding)} is not one of ${BINDINGS.join(', ')}`);
  const mode = parameters.sslmode ?? (root === 'system' ? 'verify-full' : 'prefer');
  if (!SSL_MODES.includes(mode)) throw invalid(`sslmode ${quote(mode)} is not one of ${SSL_MODES.join(', ')}`);
  const files = {
    ca: await read(root === 'system' ? undefined : root, 'sslrootcert'),
    cert: await read(parameters.sslcert, 'sslcert'),
    key: await read(parameters.sslkey, 'sslkey'),
    passphrase: parameters.sslpassword,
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
  const requiresBinding = binding === 'require';
  if (requiresBinding && mode === 'disable') throw invalid('channel_binding require needs TLS, but sslmode is disable');
  const byMode = { disable: [plain], allow: [plain, secure], prefer: [secure, plain] }[mode];
  const seconds = Number(parameters.connect_timeout);
  const number = (text: string | undefined): number | undefined => Number(text) || undefined;
  const { host, user, password, options, application_name, fallback_application_name = 'ajc' } = parameters;
  const config = {
    ...{ host, user, password, options, application_name, fallback_application_name },
    port: number(parameters.port),
    database: parameters.dbname,
    statement_timeout: number(parameters.statement_timeout),
    lock_timeout: number(parameters.lock_timeout),
    idle_in_transaction_session_timeout: number(parameters.idle_in_transaction_session_timeout),
    enableChannelBinding: requiresBinding,
  };
  return {
    config,
    requiresBinding,
    transports: (!requiresBinding && byMode) || [secure],
    timeout: seconds > 0 ? seconds * SECOND : DEFAULT_TIMEOUT,
  };
}
