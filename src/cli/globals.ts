import { type Command, Option } from 'commander';
import { DAY } from '../base/duration.js';
import { invalid, messageOf } from '../base/errors.js';
import type { ConnectOptions } from '../client/open.js';
import { checkNamespace } from '../model/namespace.js';
import type { LoggerOptions } from '../monitor/logger.js';
import { durationOption, listOption } from './options.js';
import { sharedValues } from './subcommands.js';

interface Globals
  extends Pick<
    ConnectOptions,
    | 'namespace'
    | 'context'
    | 'user'
    | 'password'
    | 'token'
    | 'creds'
    | 'nkey'
    | 'tlsCert'
    | 'tlsKey'
    | 'tlsCa'
    | 'tlsFirst'
    | 'inboxPrefix'
  > {
  server?: string;
  jsDomain?: string;
  jsApiPrefix?: string;
  connectTimeout?: number;
  debug?: boolean;
  logFormat?: LoggerOptions['format'];
  logLevel?: string;
  secretKeys?: string[];
  sign?: string;
  verify?: string;
}

/** The options of every command. The `NATS_*` variables are only named here: they are read with the context. */
export function globalOptions(): Option[] {
  const connecting = [
    new Option('--namespace <name>', "a set of schedules, queues and tasks apart from the account's others").env(
      'AJC_NAMESPACE',
    ),
    new Option('--context <name>', 'NATS context, by name or file (env: NATS_CONTEXT, CONTEXT)'),
    new Option('--server <urls>', 'NATS servers, joined by commas (env: NATS_URL)'),
    new Option('--user <name>', 'user to log in as (env: NATS_USER)'),
    new Option('--password <password>', "that user's password (env: NATS_PASSWORD)"),
    new Option('--token <token>', 'token to log in with (env: NATS_TOKEN)'),
    new Option('--creds <file>', 'credentials file (env: NATS_CREDS)'),
    new Option('--nkey <file>', 'nkey seed file (env: NATS_NKEY)'),
    new Option('--tls-cert <file>', 'client certificate (env: NATS_CERT)'),
    new Option('--tls-key <file>', 'its private key (env: NATS_KEY)'),
    new Option('--tls-ca <file>', 'certificates to trust (env: NATS_CA)'),
    new Option('--tls-first', "start TLS before the server's greeting"),
    new Option('--inbox-prefix <prefix>', 'prefix of reply subjects'),
    new Option('--js-domain <domain>', 'JetStream domain'),
    new Option('--js-api-prefix <prefix>', 'prefix of an imported JetStream API'),
    durationOption('--connect-timeout <duration>', 'how long to wait for NATS (default: 5s, env: NATS_TIMEOUT)', {
      min: 1,
      max: DAY,
    }),
  ];
  const logging = [
    new Option('--debug', 'log everything, and show the stack of an error (env: AJC_DEBUG)'),
    new Option('--log-format <format>', 'text or json; text on a terminal, else json').env('AJC_LOG_FORMAT'),
    new Option('--log-level <level>', 'debug, info, warn, error or silent').env('AJC_LOG_LEVEL'),
    listOption(
      '--secret-keys <words>',
      'mask values under keys with these words, in place of password, token and the like',
    ).env('AJC_SECRET_KEYS'),
  ];
  return [
    ...connecting.map((option) => option.helpGroup('Connecting:')),
    ...logging.map((option) => option.helpGroup('Logging:')),
  ];
}

/** For `share`: with it, the store that a command opens signs the tasks that it creates. */
export function signOption(): Option {
  return new Option('--sign <seed>', 'sign new tasks with this ed25519 seed, in hex or in a file').env('AJC_SIGN');
}

/** For `share`: with it, the store that a command opens refuses tasks without a valid signature. */
export function verifyOption(): Option {
  return new Option('--verify <key>', 'accept only tasks signed for this public key, in hex or in a file').env(
    'AJC_VERIFY',
  );
}

export function allowUnsignedOption(): Option {
  return new Option('--allow-unsigned', "with --verify, also run tasks that have no signature, as a Go scheduler's");
}

export function globalsOf(command: Command): Globals {
  const values: Globals = sharedValues(command);
  return { ...values, debug: values.debug ?? !/^(0|f|false|no|off)$/i.test(process.env.AJC_DEBUG ?? '0') };
}

/**
 * Checks the namespace, and makes it the whole process's. So a handler module that calls `connect()` stays in it, and
 * an ajc.yaml can read it as a variable.
 */
export function enterNamespace(command: Command): void {
  const { namespace } = globalsOf(command);
  try {
    checkNamespace(namespace, namespace === process.env.AJC_NAMESPACE ? 'AJC_NAMESPACE' : '--namespace');
  } catch (error) {
    throw invalid(messageOf(error), { reason: 'usage' });
  }
  if (namespace) process.env.AJC_NAMESPACE = namespace;
  else delete process.env.AJC_NAMESPACE;
}

/** What the command line says about reaching NATS and about signatures. */
export function connectOptionsOf(command: Command): ConnectOptions {
  const { server, jsDomain, jsApiPrefix, connectTimeout, sign, verify, ...rest } = globalsOf(command);
  const { debug, logFormat, logLevel, ...sameName } = rest;
  return {
    ...sameName,
    servers: server,
    jetstreamDomain: jsDomain,
    jetstreamApiPrefix: jsApiPrefix,
    timeout: connectTimeout,
    signingKey: sign,
    verifyingKey: verify,
  };
}

export function loggerOptionsOf(command: Command): LoggerOptions {
  const { debug, logFormat, logLevel, secretKeys } = globalsOf(command);
  return { format: logFormat, level: debug ? 'debug' : logLevel, secretKeys };
}
