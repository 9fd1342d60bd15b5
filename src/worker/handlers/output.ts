import { StringDecoder } from 'node:string_decoder';

const DEFAULT_MAX_OUTPUT = 16 * 1024;

/** Keeps the first and the last bytes of a stream, `limit` in all, however much passes through. */
export class CappedOutput {
  private head = Buffer.alloc(0);
  private tail = Buffer.alloc(0);
  private total = 0;

  constructor(private readonly limit = DEFAULT_MAX_OUTPUT) {}

  add(chunk: Uint8Array): this {
    const headLimit = Math.floor(this.limit / 2);
    const tailLimit = this.limit - headLimit;
    const room = headLimit - this.head.length;
    if (room > 0) this.head = Buffer.concat([this.head, chunk.subarray(0, room)]);
    this.tail = Buffer.concat([this.tail, chunk.subarray(room).subarray(-tailLimit)]).subarray(-tailLimit);
    this.total += chunk.length;
    return this;
  }

  get cut(): boolean {
    return this.total > this.limit;
  }

  /** What was kept, as UTF-8. A cut falls between characters and is marked on a line of its own. */
  text(): string {
    if (!this.cut) return Buffer.concat([this.head, this.tail]).toString();
    const headLength = this.head.length - unfinishedBytes(this.head);
    let tailStart = 0;
    while (tailStart < 3 && isContinuation(this.tail[tailStart])) tailStart++;
    const cut = this.total - headLength - (this.tail.length - tailStart);
    return `${this.head.toString('utf8', 0, headLength)}\n[… ${cut} bytes cut …]\n${this.tail.toString('utf8', tailStart)}`;
  }
}

function isContinuation(byte = 0): boolean {
  return (byte & 0xc0) === 0x80;
}

/** How many bytes at the end belong to a character that is not all there. */
function unfinishedBytes(bytes: Buffer): number {
  let start = bytes.length - 1;
  while (start > bytes.length - 4 && isContinuation(bytes[start])) start--;
  const last = bytes.subarray(Math.max(0, start));
  return new StringDecoder().write(last) === '' ? last.length : 0;
}
