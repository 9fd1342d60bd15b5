import type { Msg } from 'nats';

/** A message from the broker. */
export class Message {
  /** @internal */
  constructor(private readonly raw: Msg) {}

  get subject(): string {
    return this.raw.subject;
  }

  get reply(): string {
    return this.raw.reply ?? '';
  }

  get bytes(): Uint8Array {
    return this.raw.data;
  }

  get text(): string {
    const { data } = this.raw;
    return (Buffer.isBuffer(data) ? data : Buffer.from(data.buffer, data.byteOffset, data.byteLength)).toString();
  }

  /** The code of a status message, such as 503 for "no responders"; 0 for an ordinary one. */
  get status(): number {
    return this.raw.data.length === 0 ? (this.raw.headers?.code ?? 0) : 0;
  }

  /** The text of a status message, such as why a pull was refused. */
  get description(): string {
    return this.raw.headers?.description ?? '';
  }

  header(name: string): string | undefined {
    return this.raw.headers?.has(name) ? this.raw.headers.get(name) : undefined;
  }
}
