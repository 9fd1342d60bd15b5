import { formatDuration } from '../../base/duration.js';
import { AjcError, messageOf } from '../../base/errors.js';
import { printable, shorten } from '../../base/text.js';
import type { ConnectionSettings } from '../../model/connection.js';
import { whyLoginFails } from './login.js';

/** What a server can say in an `-ERR`, with our reason for it and advice that names the setting. */
const KINDS: [words: RegExp, reason: string, advice: string][] = [
  [/too many tokens/i, 'max_sub_tokens', 'raise max_sub_tokens on the server to 8 or more'],
  [/permissions violation/i, 'permission_denied', 'grant that permission'],
  [/authorization violation/i, 'login_refused', 'check the credentials'],
  [/user authentication/i, 'login_ended', "renew the user's credentials"],
  [/account authentication/i, 'login_ended', "renew the account's JWT"],
  [/authentication timeout/i, 'auth_timeout', "raise the timeout in the server's authorization block"],
  [/maximum account active/i, 'max_connections', "raise the account's max_connections (conn in its JWT)"],
  [/maximum connections/i, 'max_connections', 'raise max_connections on the server'],
  [/throttling/i, 'connection_rate_limit', "raise connection_rate_limit in the server's tls block"],
  [/maximum subscriptions/i, 'max_subscriptions', 'raise max_subscriptions (subs in a JWT)'],
  [/maximum payload/i, 'max_payload', 'raise max_payload (payload in a JWT)'],
  [/maximum control line/i, 'max_control_line', 'raise max_control_line on the server'],
  [/slow consumer/i, 'max_pending', 'raise max_pending and write_deadline on the server'],
  [/stale connection/i, 'ping_max', 'this process missed its pings; see ping_interval and ping_max on the server'],
];

/** A server's `-ERR`. Its message has the server's own words, and what to do about them. */
export class Refusal extends Error {
  readonly reason: string;
  /** Of a publish or a subscription that is not allowed. The connection outlives those. */
  readonly denied: { operation: 'publish' | 'subscription'; subject: string } | undefined;

  constructor(line: string) {
    const words = line.trim().replace(/^'|'$/g, '');
    const [, reason = 'protocol_error', advice] = KINDS.find(([pattern]) => pattern.test(words)) ?? [];
    super(`the server said "${printable(shorten(words, 300))}"${advice ? `; ${advice}` : ''}`);
    this.reason = reason;
    const [, operation, subject] = /(Publish|Subscription) to "(\S+)"/.exec(words) ?? [];
    this.denied = subject ? { operation: operation === 'Publish' ? 'publish' : 'subscription', subject } : undefined;
  }

  /** For the caller whose publish or subscription it concerns. */
  toError(address: string): AjcError {
    const { denied, reason } = this;
    const message =
      denied && reason === 'permission_denied'
        ? `NATS at ${address} denies this user a ${denied.operation} on ${denied.subject}: grant that permission`
        : `NATS at ${address} reported an error: ${this.message}`;
    return new AjcError(denied ? 'unauthorized' : 'unavailable', message, { reason });
  }
}

/** The failure of an attempt to connect, as a user should read it. */
export function explainDial(error: unknown, settings: ConnectionSettings, now: number): AjcError {
  const where = `NATS at ${settings.servers.join(',')} (from ${settings.origin})`;
  const failed = (cause: string, reason = 'unreachable'): AjcError =>
    new AjcError('unavailable', `cannot connect to ${where}: ${cause}`, { reason, cause: error });

  if (error instanceof Refusal) {
    const { reason, message } = error;
    if (!reason.startsWith('login_')) return failed(message, reason);
    const cause =
      reason === 'login_refused' ? ` (authorization violation): ${whyLoginFails(settings, now)}` : `: ${message}`;
    return new AjcError('unauthorized', `${where} refused the login${cause}`, { reason });
  }
  const { code = '', reason = messageOf(error) } = (error ?? { code: 'ECONNRESET' }) as {
    code?: string;
    reason?: string;
  };
  if (error instanceof AjcError) return failed(error.message);
  const timeout = formatDuration(settings.timeout);
  switch (code) {
    case 'CONNECTION_REFUSED':
    case 'ECONNREFUSED':
      return failed('connection refused; check the address, or run a local server with "ajc dev"');
    case 'ETIMEDOUT': {
      const hint = settings.tls?.handshakeFirst ? '' : '; a server that sets handshake_first needs --tls-first';
      return failed(`no answer within ${timeout}${settings.tls ? hint : ''}`);
    }
    case 'SERVER_OPT_NA':
      return failed('TLS was asked for, but the server does not offer it');
    case 'ENOTFOUND':
    case 'EAI_AGAIN':
      return failed('the host name does not resolve');
    case 'ERR_SSL_WRONG_VERSION_NUMBER':
      return failed(
        'TLS failed: the server answered in plain text, as it does at max_connections or connection_rate_limit',
      );
    case 'ECONNRESET':
    case 'EPIPE':
      // With TLS 1.3 a server refuses a certificate after the handshake, and its reason may be lost as it hangs up.
      return failed(`the server hung up${settings.tls ? "; it may have refused this client's TLS certificate" : ''}`);
    default:
      if (/ALERT/.test(code))
        return failed(`TLS failed: the server said "${reason}"; check the client certificate`, 'tls');
      return /SSL|TLS|CERT|SIGNATURE/.test(code) ? failed(`TLS failed: ${reason}`, 'tls') : failed(reason);
  }
}
