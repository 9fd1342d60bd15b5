import { isUtf8 } from 'node:buffer';
import { type AjcError, invalid } from '../base/errors.js';
import { formatSize } from '../base/text.js';

export interface TextLine {
  /** Counted from 1. */
  number: number;
  text: string;
}

interface DecodedLine extends TextLine {
  /** False only for what follows the last line break, which may be empty. */
  terminated: boolean;
}

type Encoding = 'UTF-8' | 'UTF-16LE' | 'UTF-16BE';

/** Code units, not yet checked: one character for each byte of UTF-8, or each pair of bytes of UTF-16. */
interface Units {
  encoding: Encoding;
  units: string;
}

const SAMPLE_BYTES = 64;
const LINE_BREAK = /\r\n|\r|\n/;
const NOT_ASCII = /[^\p{ASCII}]/u;
const LONE_SURROGATE = /\p{Cs}/u;

/**
 * Turns bytes into batches of lines, each to be read to its end before the next. Lines are split before they are
 * decoded, so that a bad byte is reported with its line, after all the lines before it. `name` opens each error.
 */
export async function* decodeLines(
  chunks: AsyncIterable<Buffer>,
  name: string,
  maxLineBytes: number,
): AsyncIterable<Iterable<DecodedLine>> {
  const splitter = new LineSplitter(name, maxLineBytes);
  for await (const units of toUnits(chunks)) yield splitter.push(units);
  yield [splitter.takeLine(false)];
}

/** Decodes a whole file, and removes only its byte-order mark. */
export function decodeText(bytes: Buffer, name: string): string {
  const encoding = detectEncoding(bytes);
  const text = encoding === 'UTF-8' ? bytes.toString() : readUnits(bytes, encoding).units;
  const isValid = encoding === 'UTF-8' ? isUtf8(bytes) : !LONE_SURROGATE.test(text);
  if (isValid && !text.includes('\0')) return text.replace(/^\ufeff/, '');
  // Line by line, the fault is found with its place.
  const splitter = new LineSplitter(name, Infinity);
  for (const _line of splitter.push(readUnits(bytes, encoding)));
  splitter.takeLine(false);
  throw invalid(`${name} is not text; save it as UTF-8`);
}

class LineSplitter {
  private encoding: Encoding = 'UTF-8';
  private number = 1;
  private pending = '';
  private afterCarriageReturn = false;

  constructor(
    private readonly name: string,
    private readonly maxLineBytes: number,
  ) {}

  *push({ encoding, units }: Units): Iterable<DecodedLine> {
    if (units === '') return;
    this.encoding = encoding;
    const fresh = this.afterCarriageReturn && units.startsWith('\n') ? units.slice(1) : units;
    this.afterCarriageReturn = units.endsWith('\r');

    for (const [index, piece] of fresh.split(LINE_BREAK).entries()) {
      if (index > 0) yield this.takeLine(true);
      if (piece.includes('\0')) throw this.refuse('holds a zero byte, so this is not text; save it as UTF-8');
      this.pending += piece;
      this.checkSize(this.pending.length);
    }
  }

  takeLine(terminated: boolean): DecodedLine {
    const text = NOT_ASCII.test(this.pending) ? this.decode(this.pending) : this.pending;
    this.pending = '';
    return { number: this.number++, text, terminated };
  }

  private decode(units: string): string {
    const bytes = Buffer.from(units, this.encoding === 'UTF-8' ? 'latin1' : 'utf8');
    if (this.encoding === 'UTF-8' ? !isUtf8(bytes) : LONE_SURROGATE.test(units)) {
      throw this.refuse(`is not valid ${this.encoding}; save the file as UTF-8`);
    }
    this.checkSize(bytes.length);
    // Files joined end to end have a byte-order mark at the start of a later line too.
    return bytes.toString().replace(/^\ufeff+/, '');
  }

  private checkSize(bytes: number): void {
    if (bytes > this.maxLineBytes) throw this.refuse(`is longer than the limit of ${formatSize(this.maxLineBytes)}`);
  }

  private refuse(problem: string): AjcError {
    return invalid(`${this.name}, line ${this.number}, ${problem}`);
  }
}

async function* toUnits(chunks: AsyncIterable<Buffer>): AsyncIterable<Units> {
  let encoding: Encoding | undefined;
  let held: Buffer = Buffer.alloc(0);
  for await (const chunk of chunks) {
    held = Buffer.concat([held, chunk]);
    if (!encoding && !isEnoughToDetect(held)) continue;
    encoding ??= detectEncoding(held);
    const whole = encoding === 'UTF-8' ? held.length : held.length - (held.length % 2);
    yield readUnits(held.subarray(0, whole), encoding);
    held = held.subarray(whole);
  }
  yield readUnits(held, encoding ?? detectEncoding(held));
}

/** A whole line is enough, so that a slow pipe's first line is not kept waiting. */
function isEnoughToDetect(start: Buffer): boolean {
  return start.length >= SAMPLE_BYTES || (start.length >= 2 && start.includes('\n'));
}

function detectEncoding(start: Buffer): Encoding {
  if (start[0] === 0xff && start[1] === 0xfe) return 'UTF-16LE';
  if (start[0] === 0xfe && start[1] === 0xff) return 'UTF-16BE';
  return (['UTF-16LE', 'UTF-16BE'] as const).find((encoding) => isEvident(encoding, start)) ?? 'UTF-8';
}

/** Without a byte-order mark, UTF-16 shows by its ASCII characters: half of each is a zero byte, which UTF-8 text lacks. */
function isEvident(encoding: Encoding, start: Buffer): boolean {
  const { units } = readUnits(start.subarray(0, SAMPLE_BYTES), encoding);
  const isAscii = [...units].map((character) => /[\t\n\r -~]/.test(character));
  return (isAscii[0] && isAscii[1]) || isAscii.filter(Boolean).length > isAscii.length / 2;
}

function readUnits(bytes: Buffer, encoding: Encoding): Units {
  if (encoding === 'UTF-8') return { encoding, units: bytes.toString('latin1') };
  // Half a unit at the end of a file becomes a lone surrogate, which is then refused like any other.
  if (bytes.length % 2 === 1) return { encoding, units: `${readUnits(bytes.subarray(0, -1), encoding).units}\ud800` };
  return { encoding, units: (encoding === 'UTF-16BE' ? Buffer.from(bytes).swap16() : bytes).toString('utf16le') };
}
