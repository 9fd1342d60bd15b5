import { isIP, type Socket } from 'node:net';
import { checkServerIdentity, type ConnectionOptions as TlsSocketOptions } from 'node:tls';
import {
  type Authenticator,
  type ConnectionOptions,
  connect,
  credsAuthenticator,
  ErrorCode,
  jwtAuthenticator,
  type NatsConnection,
  nkeyAuthenticator,
  type TlsOptions,
} from 'nats';
import { formatDuration } from '../../base/duration.js';
import { AjcError, messageOf } from '../../base/errors.js';
import type { ConnectionSettings } from '../../model/connection.js';

export function addressOf(settings: ConnectionSettings): string {
  return settings.servers.join(',');
}

/** Opens a connection that, once made, reconnects for ever. */
export async function dial(settings: ConnectionSettings): Promise<NatsConnection> {
  const options: ConnectionOptions = {
    servers: settings.servers,
    name: 'ajc',
    user: settings.user,
    pass: settings.password,
    token: settings.token,
    authenticator: authenticatorFor(settings),
    ...(settings.tls && { tls: tlsOptionsFor(settings) }),
    ...(settings.inboxPrefix !== undefined && { inboxPrefix: settings.inboxPrefix }),
    timeout: Math.max(1000, settings.timeout / settings.servers.length),
    maxReconnectAttempts: -1,
    reconnectTimeWait: 250,
    reconnectJitterTLS: 100,
    ignoreAuthErrorAbort: true,
    // A link that silently drops everything is given up after about six seconds.
    pingInterval: 2000,
    maxPingOut: 2,
    noAsyncTraces: true,
  };
  try {
    const connection = await connect(options);
    closeAbandonedSockets(connection);
    return connection;
  } catch (error) {
    throw explain(error, settings);
  }
}

/** What the client's protocol handler dials with. `signal` resolves once the server has greeted. */
interface Dialer {
  prepare(): Promise<void>;
  transport: { connected: boolean; socket?: Socket; signal: Promise<void> };
}

/**
 * When an attempt to reconnect times out or is closed before the server has greeted, the client leaves its socket open.
 * That would keep the process from exiting.
 */
function closeAbandonedSockets(connection: NatsConnection): void {
  const dialer = (connection as NatsConnection & { protocol: Dialer }).protocol;
  const prepare = dialer.prepare.bind(dialer);
  dialer.prepare = () => {
    const attempt = prepare();
    const { transport } = dialer;
    attempt.catch(() => {
      if (transport.connected) return;
      transport.socket?.destroy();
      // Without its listeners, or the client would take the end of this socket for the loss of a later one.
      void transport.signal.then(() => transport.socket?.removeAllListeners().destroy());
    });
    return attempt;
  };
}

/** The client names no host for a server given by its IP address, so Node would check its certificate for localhost. */
function tlsOptionsFor({
  tls,
  servers,
}: ConnectionSettings): TlsOptions & Pick<TlsSocketOptions, 'checkServerIdentity'> {
  const hosts = servers.map((server) => new URL(server).hostname.replace(/^\[|]$/g, ''));
  const unnamed = hosts.filter((host) => host === 'localhost' || isIP(host));
  return {
    ...tls,
    checkServerIdentity(name, certificate) {
      const candidates = name === 'localhost' && unnamed.length > 0 ? unnamed : [name];
      const faults = candidates.map((host) => checkServerIdentity(host, certificate));
      return faults.includes(undefined) ? undefined : faults[0];
    },
  };
}

function authenticatorFor({ creds, seed, jwt }: ConnectionSettings): Authenticator | undefined {
  let authenticator: Authenticator | undefined;
  if (creds !== undefined) authenticator = credsAuthenticator(Buffer.from(creds));
  else if (jwt !== undefined) authenticator = jwtAuthenticator(jwt, seed === undefined ? undefined : Buffer.from(seed));
  else if (seed !== undefined) authenticator = nkeyAuthenticator(Buffer.from(seed));
  try {
    authenticator?.('a trial nonce');
  } catch {
    // The cause is left out, since it may quote the secret.
    const what = creds === undefined ? 'nkey seed is not a valid user seed' : 'credentials hold no valid JWT and seed';
    throw new AjcError('invalid_argument', `the NATS ${what}`);
  }
  return authenticator;
}

function explain(error: unknown, settings: ConnectionSettings): AjcError {
  const where = `NATS at ${addressOf(settings)} (from ${settings.origin})`;
  const code = error instanceof Error && 'code' in error ? String(error.code) : '';
  const unreachable = (cause: string): AjcError =>
    new AjcError('unavailable', `cannot connect to ${where}: ${cause}`, { reason: 'unreachable', cause: error });

  switch (code) {
    case ErrorCode.AuthorizationViolation:
    case ErrorCode.AuthenticationExpired:
    case ErrorCode.AccountExpired: {
      const given = settings.user ?? settings.token ?? settings.creds ?? settings.seed ?? settings.jwt;
      const cause = given === undefined ? 'it needs credentials and none were given' : 'check the credentials';
      return new AjcError('unauthorized', `${where} refused the login (authorization violation): ${cause}`);
    }
    case ErrorCode.ConnectionRefused:
    case 'ECONNREFUSED':
      return unreachable('connection refused; check the address, or run a local server with "ajc dev"');
    case ErrorCode.Timeout:
    case ErrorCode.ConnectionTimeout: {
      // With TLS 1.3 the refusal comes after the handshake, where the client misses it.
      const hint = settings.tls ? "; if the server is up, it may have refused this client's TLS certificate" : '';
      return unreachable(`no answer within ${formatDuration(settings.timeout)}${hint}`);
    }
    case 'ENOTFOUND':
    case 'EAI_AGAIN':
      return unreachable('the host name does not resolve');
    case ErrorCode.ServerOptionNotAvailable:
      return unreachable('TLS was asked for, but the server does not offer it');
    default: {
      const reason = error instanceof Error && 'reason' in error ? String(error.reason) : messageOf(error);
      return unreachable(/SSL|TLS|CERT|SIGNATURE/.test(code) ? `TLS failed: ${reason}` : reason);
    }
  }
}
