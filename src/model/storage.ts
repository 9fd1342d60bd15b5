/** Where streams are kept, and how big they may grow. */
import { invalid } from '../base/errors.js';
import { KIB, parseSize, type Size } from '../base/size.js';
import { formatSize, quote } from '../base/text.js';

/** Below this a stream holds too few entries to work, and the number is more likely a size without its unit. */
export const LEAST_MAX_BYTES = 16 * KIB;

export interface PlacementOptions {
  /** The most that the stream may hold, such as `512MB`. Default: no limit, or a size that fits an account that requires one. */
  maxBytes?: Size;
  /** The cluster to keep it in. A queue's default is that of the task stream. */
  cluster?: string;
  /** Keep it only on servers that have all of these tags. A queue's default is those of the task stream. */
  tags?: string[];
}

/** Where a stream is kept. Without `replicas` it gets 3 where the cluster can hold them. */
export interface Placement extends PlacementOptions {
  memory?: boolean;
  replicas?: number;
  /** 0 is no limit. */
  maxBytes?: number;
}

export function parseMaxBytes(size: Size, field = 'maxBytes'): number {
  const bytes = parseSize(size, field);
  if (bytes === 0 || bytes >= LEAST_MAX_BYTES) return bytes;
  throw invalid(`${field} must be at least ${formatSize(LEAST_MAX_BYTES)}, or 0 for no limit`, { field });
}

/** Checks the name of a cluster, or a server's tag. */
export function checkPlace(name: string, field: string): string {
  if (/^[^\p{C}\s]{1,256}$/u.test(name)) return name;
  throw invalid(`${field} ${quote(name)} must be 1 to 256 characters with no spaces`, { field });
}
