/** Everything needed to reach NATS, with contexts, variables and files already read. */
export interface ConnectionSettings {
  /** URLs with no user name, password or token in them, so that they are safe to print. */
  servers: string[];
  /** Where the addresses came from, for messages: `context "prod"`, `NATS_URL`, `the default`. */
  origin: string;
  user?: string;
  password?: string;
  token?: string;
  /** The text of a credentials file. */
  creds?: string;
  /** A user's nkey seed, alone or to sign for `jwt`. */
  seed?: string;
  jwt?: string;
  /** Present when TLS is required. Certificates and keys are PEM text. */
  tls?: { cert?: string; key?: string; ca?: string; handshakeFirst?: boolean };
  inboxPrefix?: string;
  /** The subject prefix of the JetStream API, with no final dot: `$JS.API` unless a domain or a prefix is set. */
  apiPrefix: string;
  /** Milliseconds to wait for a connection or an answer. */
  timeout: number;
  /** The same settings with every credential as it is now, read again from its file or context. */
  reread?(): Promise<ConnectionSettings>;
}
