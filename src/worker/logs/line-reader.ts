import { StringDecoder } from 'node:string_decoder';
import { DEFAULT_SECRET_KEYS, isSecretKey } from '../../base/mask.js';
import { KIB } from '../../base/size.js';
import type { Piece } from './backlog.js';

/** A line without an end is not held back past this length. */
const LONGEST_HELD = 16 * KIB;

/**
 * Turns the bytes of one source into text that is safe to mask. A secret that was split between two writes would be
 * missed in both, so the start of a line is held back if it could be the start of a secret.
 */
export class LineReader {
  private decoder = new StringDecoder();
  private held = '';
  private skipping = false;

  constructor(
    private readonly secretKeys = DEFAULT_SECRET_KEYS,
    private readonly secretValues: () => readonly string[],
  ) {}

  /** The whole lines that a piece completes. */
  read({ bytes, cut }: Piece): string {
    if (cut > 0) [this.decoder, this.held, this.skipping] = [new StringDecoder(), '', true];
    let text = this.decoder.write(bytes);
    // What is left of a line after a cut may be a secret without its name.
    if (this.skipping && text.includes('\n')) [text, this.skipping] = [text.slice(text.indexOf('\n') + 1), false];
    else if (this.skipping && /\s/.test(text)) [text, this.skipping] = [text.slice(text.search(/\s/)), false];
    else this.skipping = false;
    this.held += text;
    return this.release(
      this.held.length > LONGEST_HELD && !text.includes('\n') ? Infinity : this.held.lastIndexOf('\n') + 1,
    );
  }

  /** As much of an unfinished line as can be shown now, such as a prompt or a row of dots. */
  readHarmless(): string {
    const { held } = this;
    const beginsValue = (value: string): boolean => held.includes(value.slice(0, 4));
    if (held.includes(':/') || held.includes('\u001b') || isSecretKey(held, this.secretKeys)) return '';
    if (this.secretValues().some(beginsValue)) return '';
    return this.release(held.length - (/[\p{L}\p{N}_"'/:+=-]*$/u.exec(held.slice(-200))?.[0].length ?? 0));
  }

  readRest(): string {
    this.held += this.decoder.end();
    return this.release(Infinity);
  }

  private release(length: number): string {
    const text = this.held.slice(0, length);
    this.held = this.held.slice(length);
    return text;
  }
}
