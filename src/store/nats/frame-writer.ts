import type { NatsConnection } from 'nats';

export type Headers = Record<string, string>;

/** Once this many characters wait they go out, so that the broker works on them while we make the rest. */
const FLUSH_AT = 16 * 1024;

/** The two members of the client's protocol handler that write to its socket. `nats` is pinned because of them. */
interface Wire {
  sendCommand(frames: Uint8Array): void;
  flushPending(): void;
}

/**
 * Frames outgoing messages and sends those of one turn of the event loop in one write. The client's own `publish`
 * allocates several buffers per message and writes after every few, which is a third of a no-op task's cost.
 */
export class FrameWriter {
  private readonly wire: Wire;
  private frames = '';

  /** @internal */
  constructor(private readonly connection: NatsConnection) {
    this.wire = (connection as NatsConnection & { protocol: Wire }).protocol;
  }

  /** False when the message is over the server's limit, which would cost us the connection. */
  add(subject: string, body: string, reply?: string, headers?: Headers): boolean {
    if (/\s/.test(subject)) throw new TypeError(`white space in the subject ${JSON.stringify(subject)}`);
    const head = headers ? encodeHeaders(headers) : '';
    const headSize = Buffer.byteLength(head);
    const size = headSize + Buffer.byteLength(body);
    if (size > (this.connection.info?.max_payload ?? Infinity)) return false;

    if (this.frames === '') process.nextTick(this.flush);
    const route = reply ? `${subject} ${reply}` : subject;
    this.frames += head
      ? `HPUB ${route} ${headSize} ${size}\r\n${head}${body}\r\n`
      : `PUB ${route} ${size}\r\n${body}\r\n`;
    if (this.frames.length >= FLUSH_AT) this.flush();
    return true;
  }

  readonly flush = (): void => {
    if (this.frames === '') return;
    const frames = Buffer.from(this.frames);
    this.frames = '';
    if (this.connection.isClosed()) return;
    this.wire.sendCommand(frames);
    this.wire.flushPending();
  };
}

function encodeHeaders(headers: Headers): string {
  let head = 'NATS/1.0\r\n';
  for (const name in headers) {
    const line = `${name}: ${headers[name]}`;
    if (/[\r\n]/.test(line)) throw new TypeError(`a line break in the header ${JSON.stringify(name)}`);
    head += `${line}\r\n`;
  }
  return `${head}\r\n`;
}
