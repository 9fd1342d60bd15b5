export type Headers = Record<string, string>;

/** Once this many characters wait they go out, so that the broker works on them while we make the rest. */
const FLUSH_AT = 16 * 1024;

/** The members of the client's protocol handler that write to its socket. */
export interface Wire {
  sendCommand(frames: Uint8Array): void;
  flushPending(): void;
  isClosed(): boolean;
}

/** The sizes over which a server closes the connection. */
export interface FrameLimits {
  payload: number;
  line: number;
}

/**
 * Frames outgoing messages and sends those of one turn of the event loop in one write. The `nats` client's `publish`
 * allocates several buffers per message and writes after every few, which is a third of a no-op task's cost.
 */
export class FrameWriter {
  /** The most characters that a message's first line has had, as `max_control_line` counts them. */
  longestLine = 0;
  private frames = '';

  constructor(
    private readonly wire: Wire,
    readonly limits: FrameLimits,
  ) {}

  /** Returns the limit that keeps the message from being sent, if one does. */
  add(subject: string, body: string, reply?: string, headers?: Headers): keyof FrameLimits | undefined {
    if (/\s/.test(subject)) throw new TypeError(`white space in the subject ${JSON.stringify(subject)}`);
    const head = headers ? encodeHeaders(headers) : '';
    const headSize = Buffer.byteLength(head);
    const size = headSize + Buffer.byteLength(body);
    if (size > this.limits.payload) return 'payload';

    const route = reply ? `${subject} ${reply}` : subject;
    const line = head ? `${route} ${headSize} ${size}` : `${route} ${size}`;
    if (line.length > this.limits.line) return 'line';
    if (line.length > this.longestLine) this.longestLine = line.length;
    if (this.frames === '') process.nextTick(this.flush);
    this.frames += `${head ? 'HPUB' : 'PUB'} ${line}\r\n${head}${body}\r\n`;
    if (this.frames.length >= FLUSH_AT) this.flush();
    return undefined;
  }

  readonly flush = (): void => {
    const { frames, wire } = this;
    this.frames = '';
    if (frames === '' || wire.isClosed()) return;
    wire.sendCommand(Buffer.from(frames));
    wire.flushPending();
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
