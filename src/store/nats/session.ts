/**
 * One connection of the `nats` client, which never reconnects: each new one has to read the credentials again, and may
 * have to avoid a server. The client's public `connect` cannot give up an attempt and does not pass on the server's
 * errors, so this goes through its protocol handler. `nats` is pinned because of that.
 */
import { connect, isIP, type Socket } from 'node:net';
import { checkServerIdentity, type PeerCertificate } from 'node:tls';
import type { ConnectionOptions, NatsConnection } from 'nats';
import type { Publisher } from 'nats/lib/nats-base-client/core.js';
import { NatsConnectionImpl } from 'nats/lib/nats-base-client/nats.js';
import { ProtocolHandler } from 'nats/lib/nats-base-client/protocol.js';
import { setTransportFactory } from 'nats/lib/nats-base-client/transport.js';
import { NodeTransport, nodeResolveHost } from 'nats/lib/src/node_transport.js';
import { SECOND } from '../../base/duration.js';
import { AjcError } from '../../base/errors.js';
import type { ConnectionSettings } from '../../model/connection.js';
import { authenticatorFor } from './login.js';
import { addressOf, type Greeting, type Target } from './peer.js';
import { Refusal } from './refusal.js';

type Connection = NatsConnection & Publisher & { options: ConnectionOptions; protocol: ProtocolHandler };

export class Session extends ProtocolHandler {
  onRefusal: (refusal: Refusal) => void = () => {};
  onGreeting: (greeting: Greeting) => void = () => {};
  /** The server's last complaint, which may be why it closed the connection. */
  lastWord: Refusal | undefined;
  private socket: Socket | undefined;

  private constructor(
    readonly connection: Connection,
    readonly target: Target,
  ) {
    super(connection.options, connection);
    connection.protocol = this;
  }

  /** Connects and logs in. If that fails or `signal` aborts, no socket is left behind. */
  static async open(target: Target, settings: ConnectionSettings, signal: AbortSignal): Promise<Session> {
    signal.throwIfAborted();
    const session = new Session(Reflect.construct(NatsConnectionImpl, [optionsFor(target, settings)]), target);
    for (const server of session.servers.getServers()) server.tlsName = target.names.find((name) => !isIP(name)) ?? '';
    const abandon = (): void => void session.socket?.destroy();
    signal.addEventListener('abort', abandon);
    try {
      await session.dialLoop();
      session.checkGreeting();
      return session;
    } catch (error) {
      abandon();
      void session.close();
      throw session.lastWord ?? error;
    } finally {
      signal.removeEventListener('abort', abandon);
    }
  }

  override processInfo(bytes: Uint8Array): void {
    super.processInfo(bytes);
    if (this.info) this.onGreeting(this.info);
  }

  override processError(bytes: Uint8Array): void {
    const refusal = new Refusal(Buffer.from(bytes).toString());
    if (!refusal.denied) this.lastWord = refusal;
    this.onRefusal(refusal);
    super.processError(bytes);
  }

  override processPong(): void {
    this.lastWord = undefined;
    this.lastError = undefined;
    super.processPong();
  }

  /** The socket is opened here, so that an attempt can be given up. */
  override dial(server: Parameters<ProtocolHandler['dial']>[0]): Promise<void> {
    const transport = new NodeTransport();
    transport.dial = () => this.openSocket();
    setTransportFactory({ factory: () => transport });
    try {
      return super.dial(server);
    } finally {
      // The factory is shared with any other user of the client in this process.
      setTransportFactory({ factory: () => new NodeTransport(), dnsResolveFn: nodeResolveHost });
    }
  }

  /** Node asks the hosts file before DNS, which the client's own lookup does not. */
  private openSocket(): Promise<Socket> {
    const socket = connect({ host: this.target.host, port: this.target.port, noDelay: true });
    this.socket = socket;
    return new Promise((resolve, reject) => {
      socket.once('connect', () => resolve(socket));
      socket.on('error', reject).once('close', () => reject(new Error('the attempt was given up')));
    });
  }

  private checkGreeting(): void {
    const { cluster } = this.target;
    if (!this.info?.headers) throw new AjcError('unavailable', 'it has no_header_support set, and ajc needs headers');
    if (cluster !== undefined && cluster !== this.info.cluster)
      throw new AjcError('unavailable', 'it is in another cluster');
  }
}

function optionsFor(target: Target, settings: ConnectionSettings): ConnectionOptions {
  const checkIdentity = (_: string, certificate: PeerCertificate): Error | undefined => {
    const faults = target.names.map((name) => checkServerIdentity(name, certificate));
    return faults.includes(undefined) ? undefined : faults[0];
  };
  const tls = settings.tls && { ...settings.tls, checkServerIdentity: checkIdentity };
  return {
    servers: addressOf(target),
    name: 'ajc',
    user: settings.user,
    pass: settings.password,
    token: settings.token,
    authenticator: authenticatorFor(settings),
    ...(tls && { tls }),
    // The caller's signal comes first.
    timeout: settings.timeout + 2 * SECOND,
    reconnect: false,
    resolve: false,
    ignoreClusterUpdates: true,
    // A link that silently drops everything is given up after about six seconds.
    pingInterval: 2 * SECOND,
    maxPingOut: 2,
    noAsyncTraces: true,
  };
}
