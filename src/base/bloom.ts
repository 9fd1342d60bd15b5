/** A Bloom filter: a set that may claim a word which it was not given, about once in 300 times. It is a stored format. */

const BITS_PER_WORD = 12;
const BITS_SET = 8;
const LEAST_BYTES = 32;

export function bloomOf(words: ReadonlySet<string>): Buffer {
  const bloom = Buffer.alloc(Math.max(LEAST_BYTES, Math.ceil((words.size * BITS_PER_WORD) / 8)));
  for (const word of words) {
    for (const bit of bitsOf(word, bloom.length * 8)) bloom[bit >> 3] = (bloom[bit >> 3] ?? 0) | (1 << (bit & 7));
  }
  return bloom;
}

export function mayHave(bloom: Buffer, word: string): boolean {
  return bitsOf(word, bloom.length * 8).every((bit) => ((bloom[bit >> 3] ?? 0) & (1 << (bit & 7))) !== 0);
}

/** The word's FNV-1a hash, mixed once more for each bit. */
function bitsOf(word: string, size: number): number[] {
  let hash = 0x811c9dc5;
  for (let index = 0; index < word.length; index++) hash = Math.imul(hash ^ word.charCodeAt(index), 0x01000193);
  const bits: number[] = [];
  while (bits.length < BITS_SET) {
    hash = Math.imul(hash ^ (hash >>> 15), 0x85ebca6b) + 1;
    bits.push(((hash ^ (hash >>> 13)) >>> 0) % size);
  }
  return bits;
}
