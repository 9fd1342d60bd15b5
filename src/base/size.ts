import { invalid } from './errors.js';
import { quote } from './text.js';

/** A number of bytes, or text such as `512MB` or `1.5GiB`. */
export type Size = number | string;

export const KIB = 1024;
export const MIB = 1024 * KIB;

/** Reads a size. As in a NATS server's configuration, `MB` and `MiB` are both 1024 × 1024 bytes. */
export function parseSize(size: Size, field: string): number {
  const match = /^(\d+(?:\.\d+)?)\s*(?:([kmgt])i?b|b?)$/i.exec(String(size).trim());
  const power = match?.[2] ? 'kmgt'.indexOf(match[2].toLowerCase()) + 1 : 0;
  const bytes = Math.floor(Number(match?.[1]) * KIB ** power);
  if (Number.isSafeInteger(bytes)) return bytes;
  throw invalid(`${field} ${quote(String(size))} is not a size, such as 512MB or 2GB`, { field });
}
