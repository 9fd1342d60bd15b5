import { invalid } from '../base/errors.js';
import { quote, suggestion } from '../base/text.js';

/** What ajc obeys, each with the variable that it falls back to. */
const OBEYED = {
  host: 'PGHOST',
  port: 'PGPORT',
  user: 'PGUSER',
  password: 'PGPASSWORD',
  dbname: 'PGDATABASE',
  options: 'PGOPTIONS',
  application_name: 'PGAPPNAME',
  fallback_application_name: '',
  connect_timeout: 'PGCONNECT_TIMEOUT',
  channel_binding: 'PGCHANNELBINDING',
  sslmode: 'PGSSLMODE',
  sslrootcert: 'PGSSLROOTCERT',
  sslcert: 'PGSSLCERT',
  sslkey: 'PGSSLKEY',
  sslpassword: 'PGSSLPASSWORD',
  // These are those of `pg`, and not of libpq.
  ssl: '',
  statement_timeout: '',
  lock_timeout: '',
  idle_in_transaction_session_timeout: '',
};

/** What ajc cannot obey, with its variable and the values that ask for nothing more than it does anyway. */
const UNSUPPORTED: Record<string, [variable: string, ...harmless: string[]]> = {
  hostaddr: ['PGHOSTADDR'],
  service: ['PGSERVICE'],
  passfile: [''],
  require_auth: ['PGREQUIREAUTH'],
  requirepeer: ['PGREQUIREPEER'],
  requiressl: ['PGREQUIRESSL', '0'],
  sslcrl: ['PGSSLCRL'],
  sslcrldir: ['PGSSLCRLDIR'],
  sslnegotiation: ['PGSSLNEGOTIATION', 'postgres'],
  ssl_min_protocol_version: ['PGSSLMINPROTOCOLVERSION', 'TLSv1', 'TLSv1.1', 'TLSv1.2'],
  gssencmode: ['PGGSSENCMODE', 'disable', 'prefer'],
  target_session_attrs: ['PGTARGETSESSIONATTRS', 'any', 'read-write', 'primary'],
};

/** These change neither where a connection leads nor how safe it is. Some are Prisma's, whose DATABASE_URL is often shared. */
const IGNORED =
  /^(keepalives(_idle|_interval|_count)?|tcp_user_timeout|client_encoding|sslcompression|sslsni|load_balance_hosts|uselibpqcompat|query_timeout|schema|pgbouncer|connection_limit|pool_timeout)$/;

export type Parameters = Partial<Record<keyof typeof OBEYED, string>>;

/** Reads a URL as libpq does, and fills it up from the variables. No error shows the URL, which may hold a password. */
export function readParameters(url: string, env: NodeJS.ProcessEnv): Parameters {
  const given = splitUrl(url);
  for (const name of given.keys()) {
    if (Object.hasOwn(OBEYED, name) || Object.hasOwn(UNSUPPORTED, name) || IGNORED.test(name)) continue;
    // After a password, it may be the rest of that password.
    const shown = /[?&](ssl)?password=.*&/s.test(url)
      ? 'an unknown parameter (in a password, write & as %26)'
      : `the unknown parameter ${quote(name)}`;
    throw invalid(`the database URL has ${shown}${suggestion(name, Object.keys(OBEYED))}`);
  }
  for (const [name, [variable, ...harmless]] of Object.entries(UNSUPPORTED)) {
    const value = given.get(name) || env[variable];
    if (!value || harmless.includes(value)) continue;
    const advice = harmless.length > 0 ? `use ${harmless.join(' or ')}` : 'leave it out';
    throw invalid(`ajc does not support this ${given.get(name) ? `${name} in the database URL` : variable}; ${advice}`);
  }
  // The ssl flag of a URL beats PGSSLMODE.
  const flag = given.get('ssl');
  if (flag && !given.get('sslmode')) {
    given.set('sslmode', { true: 'verify-full', 1: 'verify-full', false: 'disable', 0: 'disable' }[flag] ?? flag);
  }
  const values = Object.entries(OBEYED).map(([name, variable]) => [
    name,
    given.get(name) || env[variable] || undefined,
  ]);
  const parameters: Parameters = Object.fromEntries(values);
  const { host = '', port = '5432' } = parameters;
  if (`${host}${port}`.includes(',')) {
    throw invalid('ajc does not support several database hosts; name one, such as an address that follows the primary');
  }
  if (!/^\d+$/.test(port) || Number(port) < 1 || Number(port) > 65535) {
    throw invalid('the database settings cannot be read: the port is not a number from 1 to 65535');
  }
  return parameters;
}

function splitUrl(url: string): Map<string, string> {
  const [, login = '', address, path = '', query = ''] =
    /^postgres(?:ql)?:\/\/(?:([^/?#]*)@)?([^/?#]*)([^?]*)\??(.*)$/s.exec(url.trim()) ?? [];
  if (address === undefined) {
    throw invalid('the database URL must look like postgres://user:password@host:5432/database');
  }
  // Part of such a password would be taken for the host, and be shown as that.
  if (/[@#]/.test(path + query)) {
    throw invalid('the database URL has a stray "@" or "#"; in a password or a parameter, percent-encode @ / ? and #');
  }
  const [user, password] = splitAt(login, ':');
  const [, bracketed, port6] = /^\[([^\]]*)](?::(.*))?$/s.exec(address) ?? [];
  const [host, port] = bracketed === undefined ? splitAt(address, ':') : [bracketed, port6];
  const pairs = query.split('&').flatMap((pair) => (pair === '' ? [] : [splitAt(pair, '=')]));
  if (pairs.some(([, value]) => value === undefined)) {
    throw invalid('the database URL has a parameter with no "="; in a value, write & as %26');
  }
  if (/[;?, ](ssl)?password=/i.test(`${address}${path}${query}`)) {
    throw invalid(
      'the database URL has a password inside another setting; start its parameters with ? and join them with &',
    );
  }
  const parts = [...Object.entries({ user, password, host, port, dbname: path.slice(1) }), ...pairs];
  return new Map(parts.map(([name, value = '']) => [decode(name), decode(value)]));
}

function splitAt(text: string, separator: string): [string, string | undefined] {
  const index = text.indexOf(separator);
  return index === -1 ? [text, undefined] : [text.slice(0, index), text.slice(index + 1)];
}

/** A `+` is itself. Text that is not valid percent-encoding was written without it. */
function decode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
