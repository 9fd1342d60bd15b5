import { createHash, randomFillSync } from 'node:crypto';

const DIGITS = Buffer.from('0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz');
/** KSUIDs count seconds from this Unix time. */
const EPOCH = 1_400_000_000;
const LENGTH = 27;

const entropy = Buffer.alloc(16 * 256);
let used = entropy.length;

/** A KSUID: 27 characters that sort by their second. */
export function randomId(time: number): string {
  if (used === entropy.length) {
    randomFillSync(entropy);
    used = 0;
  }
  used += 16;
  return encode(time, entropy, used - 16);
}

/** The id of a slot's task. Every scheduler derives the same one, so this is a stored format. */
export function slotTaskId(schedule: string, slot: number): string {
  return encode(slot, createHash('sha256').update(`${schedule}\n${slot}`).digest(), 0);
}

/** The id of a task that comes of another, such as a step. It has that one's second. This is a stored format. */
export function derivedId(from: string, purpose: string): string {
  return encode(timeOfId(from), createHash('sha256').update(`${from}\n${purpose}`).digest(), 0);
}

/** The id of a step or a follow-up. A slot's id is used again when it is backfilled, so the time of creation counts too. */
export function offspringId({ id, created }: { id: string; created: string }, purpose: string): string {
  return derivedId(id, `${purpose}\n${Date.parse(created)}`);
}

export function isKsuid(text: string): boolean {
  return /^[0-9A-Za-z]{27}$/.test(text);
}

/** The second that an id begins with, in milliseconds since 1970. For one that is not a KSUID, the earliest. */
export function timeOfId(id: string): number {
  const digits = isKsuid(id) ? [...Buffer.from(id)] : [];
  const value = digits.reduce((sum, digit) => sum * 62n + BigInt(DIGITS.indexOf(digit)), 0n);
  return (Number(value >> 128n) + EPOCH) * 1000;
}

/** Any text as a token of fixed length, fit for a subject. */
export function hashOf(text: string): string {
  return createHash('sha256').update(text).digest('hex');
}

const words = new Float64Array(5);
const encoded = Buffer.alloc(LENGTH);

/** Long division of five 32-bit words, three digits a pass: several times faster than BigInt, and run per event. */
function encode(time: number, bytes: Buffer, offset: number): string {
  const divisor = 62 ** 3;
  words[0] = (Math.floor(time / 1000) - EPOCH) >>> 0;
  for (let word = 1; word < 5; word++) words[word] = bytes.readUInt32BE(offset + 4 * (word - 1));
  for (let end = LENGTH; end > 0; end -= 3) {
    let remainder = 0;
    for (let word = 0; word < 5; word++) {
      const value = remainder * 2 ** 32 + (words[word] ?? 0);
      const quotient = Math.floor(value / divisor);
      words[word] = quotient;
      remainder = value - quotient * divisor;
    }
    for (let digit = 1; digit <= 3; digit++) {
      encoded[end - digit] = DIGITS[remainder % 62] ?? 0;
      remainder = Math.floor(remainder / 62);
    }
  }
  return encoded.toString('latin1');
}
