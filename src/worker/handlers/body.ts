import { isUtf8 } from 'node:buffer';
import { isJson } from '../../base/json-text.js';
import { formatSize } from '../../base/text.js';
import type { TryContext } from '../../model/handler.js';

/** An endpoint's answer or a command's stdout is kept up to this size, so that it fits in a record beside its task. */
export const MAX_BODY = 256 * 1024;

/** The first bytes of a stream. */
export class Body {
  /** Whether the stream went on past the limit. */
  cut = false;
  private readonly chunks: Uint8Array[] = [];
  private size = 0;

  constructor(private readonly limit = MAX_BODY) {}

  add(chunk: Uint8Array): void {
    const kept = chunk.subarray(0, this.limit - this.size);
    if (kept.length > 0) this.chunks.push(kept);
    this.size += kept.length;
    this.cut ||= kept.length < chunk.length;
  }

  bytes(): Buffer {
    return Buffer.concat(this.chunks);
  }

  /** Undefined when the bytes are not text in that character set. A cut is marked on a line of its own. */
  text(charset = 'utf-8'): string | undefined {
    const bytes = this.bytes();
    try {
      const decoder = new TextDecoder(charset, { fatal: true, ignoreBOM: /^utf-?8$/i.test(charset) });
      // Only as a stream does every version of Node read windows-1252 rightly.
      const text = decoder.decode(bytes, { stream: true });
      return this.cut ? `${text}\n[… not read past ${formatSize(this.limit)} …]` : text + decoder.decode();
    } catch {
      return !this.cut && isUtf8(bytes) ? bytes.toString() : undefined;
    }
  }

  /** Undefined unless the whole of it is JSON. */
  json(charset?: string): string | undefined {
    const text = this.text(charset)?.replace(/^\ufeff/, '');
    return text !== undefined && isJson(text) ? text : undefined;
  }

  /** What a handler returns for it: the value of `json` if that is given, else its text, else its bytes. */
  toResult(context: TryContext, json: string | undefined, charset?: string): unknown {
    const text = json === undefined ? this.text(charset) : undefined;
    const value: unknown = json === undefined ? (text ?? this.bytes()) : JSON.parse(json);
    const encoding = json !== undefined ? undefined : text === undefined ? 'base64' : 'utf8';
    context.describeResult?.({ value, json, encoding, cut: this.cut });
    return value;
  }
}
