import { DAY, type Duration, parseDuration, SECOND } from '../base/duration.js';
import { invalid } from '../base/errors.js';
import { quote } from '../base/text.js';
import type { ConnectionSettings } from '../model/connection.js';
import { type Context, readDefaultContext, readNamedContext } from './context.js';
import { readCredentialFile } from './credential-files.js';
import { chooseLogin, type Login } from './login.js';
import { readReference } from './secret-reference.js';
import { parseUrls, splitUrls } from './server-urls.js';

/** How to reach NATS. Each option beats its environment variable, which beats the context. */
export interface ConnectionOptions {
  /**
   * The name of a NATS context, or the path of its file. Default: `NATS_CONTEXT`, then `CONTEXT`. With none of these
   * and no server given: the context `AJC` if it exists, then the one selected with `nats context select`.
   */
  context?: string;
  /** `nats://` or `tls://` URLs, as a list or joined by commas. Default: `NATS_URL`, then `nats://127.0.0.1:4222`. */
  servers?: string | string[];
  /** The user to log in as. Default: `NATS_USER`. */
  user?: string;
  /** That user's password. Default: `NATS_PASSWORD`. */
  password?: string;
  /** A token to log in with. Default: `NATS_TOKEN`. */
  token?: string;
  /** The path of a credentials file, which holds a user's JWT and seed. Default: `NATS_CREDS`. */
  creds?: string;
  /** The path of a file that holds a user's nkey seed. Default: `NATS_NKEY`. */
  nkey?: string;
  /** The path of a client certificate in PEM form. Default: `NATS_CERT`. */
  tlsCert?: string;
  /** The path of that certificate's private key. Default: `NATS_KEY`. */
  tlsKey?: string;
  /** The path of the certificates to trust, in place of the usual authorities. Default: `NATS_CA`. */
  tlsCa?: string;
  /** Start TLS before the server's greeting, for a server that sets `handshake_first`. */
  tlsFirst?: boolean;
  /** The prefix of reply subjects, for a user who may not subscribe to `_INBOX.>`. */
  inboxPrefix?: string;
  /** The JetStream domain to use, such as a hub's from a leaf node. */
  jetstreamDomain?: string;
  /** The subject prefix under which another account's JetStream API is imported. */
  jetstreamApiPrefix?: string;
  /** How long to wait for a connection or an answer. Default: `NATS_TIMEOUT`, then 5 seconds. */
  timeout?: Duration;
}

/** What the options, the environment or a context say. An empty value counts as unset. */
interface Source extends Omit<ConnectionOptions, 'context' | 'timeout'>, Login {
  origin: string;
}

const DEFAULT_SOURCE: Source = { origin: 'the default', servers: 'nats://127.0.0.1:4222' };
const DEFAULT_TIMEOUT = 5 * SECOND;

/** Settles every setting from the options, the environment and a context, and reads the files that they name. */
export async function resolveConnection(
  options: ConnectionOptions,
  env: NodeJS.ProcessEnv = process.env,
): Promise<ConnectionSettings> {
  const first = await readSettings(options, env);
  const reread = async (): Promise<ConnectionSettings> => {
    const fresh = await readSettings(options, env);
    // Another context may have been selected since, and its credentials are not for these servers.
    if (fresh.origin !== first.origin) throw invalid(`the settings now come from ${fresh.origin}`);
    const { user, password, token, creds, seed, jwt, tls } = fresh;
    return { ...first, user, password, token, creds, seed, jwt, tls, reread };
  };
  return { ...first, reread };
}

async function readSettings(options: ConnectionOptions, env: NodeJS.ProcessEnv): Promise<ConnectionSettings> {
  const sources: Source[] = [{ ...options, origin: 'the server option' }, fromEnvironment(env)];
  const context =
    (await readNamedContext(options.context, env)) ??
    (sources.some(hasServers) ? undefined : await readDefaultContext(env));
  if (context) sources.push(fromContext(context));

  const addressed = sources.find(hasServers) ?? DEFAULT_SOURCE;
  const { servers, login } = parseUrls(splitUrls(addressed.servers), addressed.origin);
  // As in other NATS clients, credentials in a URL beat those given beside it.
  const logins = sources.flatMap((source) => (source === addressed ? [login, loginOf(source)] : [loginOf(source)]));
  return {
    servers,
    origin: addressed.origin,
    ...(await readLogin(await withReferencesRead(chooseLogin(logins), context, env), env)),
    tls: await readTls(sources, servers, env),
    inboxPrefix: checkPrefix(firstOf(sources, 'inboxPrefix'), 'inboxPrefix', 'inbox prefix'),
    apiPrefix: chooseApiPrefix(sources),
    timeout: chooseTimeout(options.timeout, env),
  };
}

function fromEnvironment(env: NodeJS.ProcessEnv): Source {
  return {
    origin: 'NATS_URL',
    servers: env.NATS_URL,
    user: env.NATS_USER,
    password: env.NATS_PASSWORD,
    token: env.NATS_TOKEN,
    creds: env.NATS_CREDS,
    nkey: env.NATS_NKEY,
    tlsCert: env.NATS_CERT,
    tlsKey: env.NATS_KEY,
    tlsCa: env.NATS_CA,
  };
}

function fromContext(context: Context): Source {
  return {
    origin: context.origin,
    servers: context.url,
    user: context.user,
    password: context.password,
    token: context.token,
    creds: context.creds,
    nkey: context.nkey,
    jwt: context.user_jwt?.trim(),
    seed: context.user_seed?.trim(),
    tlsCert: context.cert,
    tlsKey: context.key,
    tlsCa: context.ca,
    tlsFirst: context.tls_first,
    inboxPrefix: context.inbox_prefix,
    jetstreamDomain: context.jetstream_domain,
    jetstreamApiPrefix: context.jetstream_api_prefix,
  };
}

function hasServers(source: Source): boolean {
  return splitUrls(source.servers).length > 0;
}

function loginOf({ user, password, token, creds, nkey, jwt, seed }: Source): Login {
  return { user, password, token, creds, nkey, jwt, seed };
}

function firstOf<Key extends keyof Source>(sources: Source[], key: Key): Source[Key] | undefined {
  return sources.map((source) => source[key]).find((value) => value !== undefined && value !== '');
}

/** Only a context's values can be references: a password from anywhere else may begin with anything. */
async function withReferencesRead(login: Login, context: Context | undefined, env: NodeJS.ProcessEnv): Promise<Login> {
  if (!context) return login;
  const read = { ...login };
  const own = fromContext(context);
  for (const field of ['password', 'token', 'jwt', 'seed'] as const) {
    const given = login[field];
    if (!given || given !== own[field]) continue;
    read[field] = (await readReference(given, `${field} of ${context.origin}`, env))?.replace(/[\r\n]+$/, '') ?? given;
  }
  return read;
}

async function readLogin(login: Login, env: NodeJS.ProcessEnv): Promise<Partial<ConnectionSettings>> {
  if (login.password && !login.user) {
    throw invalid('a password was given without a user; add --user or NATS_USER', { field: 'user' });
  }
  return {
    user: login.user || undefined,
    password: login.password || undefined,
    token: login.token || undefined,
    creds: await readCredentialFile('creds', login.creds, env),
    seed: (await readCredentialFile('nkey', login.nkey, env)) ?? login.seed,
    jwt: login.jwt,
  };
}

async function readTls(
  sources: Source[],
  servers: string[],
  env: NodeJS.ProcessEnv,
): Promise<ConnectionSettings['tls']> {
  const cert = await readCredentialFile('tlsCert', firstOf(sources, 'tlsCert'), env);
  const key = await readCredentialFile('tlsKey', firstOf(sources, 'tlsKey'), env);
  const ca = await readCredentialFile('tlsCa', firstOf(sources, 'tlsCa'), env);
  if (cert && !key) throw invalid('a TLS certificate was given without its key; give both', { field: 'tlsKey' });
  if (key && !cert) throw invalid('a TLS key was given without its certificate; give both', { field: 'tlsCert' });
  const handshakeFirst = firstOf(sources, 'tlsFirst') || undefined;
  const required = cert || ca || handshakeFirst || servers.some((server) => server.startsWith('tls://'));
  return required ? { cert, key, ca, handshakeFirst } : undefined;
}

function chooseApiPrefix(sources: Source[]): string {
  const source = sources.find((each) => each.jetstreamDomain || each.jetstreamApiPrefix);
  const domain = checkPrefix(source?.jetstreamDomain, 'jetstreamDomain', 'JetStream domain');
  const prefix = checkPrefix(source?.jetstreamApiPrefix, 'jetstreamApiPrefix', 'JetStream API prefix');
  if (domain && prefix) {
    throw invalid('a JetStream domain and a JetStream API prefix are both set; keep one', { field: 'jetstreamDomain' });
  }
  return domain ? `$JS.${domain}.API` : (prefix ?? '$JS.API');
}

function checkPrefix(given: string | undefined, field: string, what: string): string | undefined {
  if (!given) return undefined;
  const prefix = given.trim().replace(/\.$/, '');
  if (prefix.split('.').some((token) => !/^[^\s*>\p{Cc}]+$/u.test(token))) {
    throw invalid(`${what} ${quote(given)} cannot be part of a subject: leave out spaces, *, > and stray dots`, {
      field,
    });
  }
  return prefix;
}

function chooseTimeout(given: Duration | undefined, env: NodeJS.ProcessEnv): number {
  const field = given === undefined ? 'NATS_TIMEOUT' : 'timeout';
  const timeout = parseDuration(given ?? (env.NATS_TIMEOUT || DEFAULT_TIMEOUT), field);
  if (timeout === 0 || timeout > DAY) throw invalid(`${field} is out of range (1ms to 1d)`, { field });
  return timeout;
}
