import type { Client, ClientConfig, QueryResult } from 'pg';
import { within } from '../base/async.js';
import { systemClock } from '../base/clock.js';
import { SECOND } from '../base/duration.js';
import { AjcError, type ErrorCode, hasReason, invalid, messageOf } from '../base/errors.js';
import type { Address } from './address.js';

/** A firewall forgets a quiet connection within minutes and tells nobody, and the system's default is two hours. */
const KEEP_ALIVE = 30 * SECOND;

const NETWORK_FAULTS: Record<string, string> = {
  ECONNREFUSED: 'the connection was refused',
  ECONNRESET: 'the connection was reset',
  ENOTFOUND: 'the host name is not known',
  ENOENT: 'there is no such socket',
};

/** By the start of an SQLSTATE. */
const CODES: [RegExp, ErrorCode][] = [
  [/^(28|42501)/, 'unauthorized'],
  [/^(3D|3F|42P01)/, 'not_found'],
  [/^42710/, 'duplicate'],
  [/^(2B|40|55)/, 'conflict'],
  [/^(08|25|53|57)/, 'unavailable'],
  [/^(0A|22|42)/, 'invalid_argument'],
];

const UNBOUND = 'it does not offer the login SCRAM-SHA-256-PLUS, which channel_binding=require asks for';

/** `pg` uses channel binding where it is offered, but would give the password to a server that asks in another way. */
async function connectBound(client: Client): Promise<void> {
  const { connection } = client;
  const refuse = (): void => void connection.stream.destroy(new Error(UNBOUND));
  let isBound = false;
  connection.on('authenticationCleartextPassword', refuse).on('authenticationMD5Password', refuse);
  connection.on('authenticationSASL', ({ mechanisms }: { mechanisms: string[] }) => {
    if (!mechanisms.includes('SCRAM-SHA-256-PLUS')) refuse();
  });
  connection.on('authenticationSASLFinal', () => {
    isBound = true;
  });
  await client.connect();
  if (!isBound) throw new Error(UNBOUND);
}

/** One connection. Each of its failures is an `AjcError` that names the server; its reason is the SQLSTATE, if any. */
export class Session {
  /** False once the connection has failed or been closed. */
  usable = true;
  readonly server: string;

  private constructor(private readonly client: Client) {
    this.server = `PostgreSQL at ${client.host.includes(':') ? `[${client.host}]` : client.host}:${client.port}`;
    client.on('error', () => {
      this.usable = false;
    });
  }

  /** `patience` is how long a query may go unanswered. */
  static async open(address: Address, patience: number): Promise<Session> {
    const { transports, timeout, requiresBinding } = address;
    // Loaded here, so that nothing else pays for it.
    const { default: pg } = await import('pg');
    const create = (config: ClientConfig): Client => {
      try {
        return new pg.Client({ ...address.config, ...config });
      } catch (error) {
        throw invalid(`the database settings cannot be read: ${messageOf(error)}`);
      }
    };
    const { host } = create({ ssl: true });
    let refusal: AjcError | undefined;
    for (const transport of transports) {
      const session = new Session(
        create({
          ssl: transport(host),
          connectionTimeoutMillis: timeout,
          query_timeout: patience,
          keepAlive: true,
          keepAliveInitialDelayMillis: KEEP_ALIVE,
        }),
      );
      try {
        await (requiresBinding ? connectBound(session.client) : session.client.connect());
        return session;
      } catch (error) {
        void session.close();
        const failure = session.explain(error, 'cannot connect to');
        const noTls = hasReason(failure, 'no_tls');
        // 28000 is what pg_hba.conf says to a transport that it has no line for.
        const tryOther = noTls || hasReason(failure, '28000');
        if (!tryOther) throw failure;
        if (!refusal || !noTls) refusal = failure;
      }
    }
    throw refusal;
  }

  /** Without `values`, `text` may hold several statements, and the rows are those of the last. */
  async query<Row>(text: string, values?: unknown[]): Promise<Row[]> {
    return ((await this.queryEach(text, values)).at(-1) ?? []) as Row[];
  }

  /** Like `query`, with the rows of every statement. */
  async queryEach(text: string, values?: unknown[]): Promise<unknown[][]> {
    try {
      const results: QueryResult | QueryResult[] = await this.client.query(text, values);
      return [results].flat().map(({ rows }) => rows);
    } catch (error) {
      throw this.explain(error, 'no answer from');
    }
  }

  onNotification(receive: (payload: string) => void): void {
    this.client.on('notification', ({ payload = '' }) => receive(payload));
  }

  onLoss(listener: () => void): void {
    this.client.on('error', listener);
  }

  /** Rolls back a transaction that is open. */
  async close(): Promise<void> {
    this.usable = false;
    if (!(await within(systemClock, SECOND, this.client.end()))) this.client.connection.stream.destroy();
  }

  private explain(error: unknown, silence: string): AjcError {
    const { code = '', severity, detail } = error as { code?: string; severity?: string; detail?: string };
    const message = messageOf(error);
    if (severity !== undefined) {
      const kind = CODES.find(([pattern]) => pattern.test(code))?.[1] ?? 'internal';
      const dependents = code === '2BP01' && detail ? ` (${detail.split('\n')[0]})` : '';
      return new AjcError(kind, `${this.server} answered: ${message}${dependents}`, { reason: code, cause: error });
    }
    this.usable = false;
    const refused = (fault: string, reason?: string): AjcError =>
      new AjcError('unauthorized', `${silence} ${this.server}: ${fault}`, { reason, cause: error });
    if (message === UNBOUND) return refused(UNBOUND);
    // `pg` gives these three no code.
    if (/does not support SSL/.test(message)) return refused('it has no TLS, which sslmode asks for', 'no_tls');
    if (/password must be a/.test(message)) return refused('it wants a password; put one in the URL or in PGPASSWORD');
    const fault = /timeout/.test(message) ? 'it did not answer in time' : (NETWORK_FAULTS[code] ?? message);
    if (/CERT|SIGNATURE|^ERR_O?SSL/.test(code)) return refused(`${fault}; check sslmode, sslrootcert and sslcert`);
    return new AjcError('unavailable', `${silence} ${this.server}: ${fault}`, { cause: error });
  }
}
