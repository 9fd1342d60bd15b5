import { KIB, MIB } from '../../base/size.js';
import type { LogSource } from '../../model/log.js';

/** A try's output is kept whole up to this size. */
export const KEPT_WHOLE = MIB;
/** Beyond that, each source keeps this much of its newest output from one write to the next. */
const KEPT_NEWEST = 32 * KIB;
/** What storing a piece costs besides its text. */
const PIECE_OVERHEAD = 60;

export interface Piece {
  order: number;
  time: number;
  source: LogSource;
  bytes: Buffer;
  /** Bytes of this source that were dropped just before it. */
  cut: number;
}

/** What a try has printed and has not yet been stored. However much is added, it holds a bounded amount. */
export class Backlog {
  private room = KEPT_WHOLE;
  private order = 0;
  private whole: Piece[] = [];
  private readonly newest = new Map<LogSource, { pieces: Piece[]; size: number }>();

  /** Whether it has begun to keep only the newest. */
  get isOverflowing(): boolean {
    return this.room <= 0;
  }

  get isEmpty(): boolean {
    return this.whole.length === 0 && this.newest.size === 0;
  }

  add(source: LogSource, bytes: Buffer, time: number): void {
    const piece = { order: this.order++, time, source, bytes, cut: 0 };
    if (this.isOverflowing) this.keepNewest(piece);
    else this.whole.push(piece);
    this.spend(bytes.length + PIECE_OVERHEAD);
  }

  /** Counts bytes against what is kept whole. */
  spend(bytes: number): void {
    this.room -= bytes;
  }

  /** Empties it. Both lists are oldest first. */
  take(): { whole: Piece[]; newest: Piece[] } {
    const { whole } = this;
    const newest = [...this.newest.values()].flatMap(({ pieces }) => pieces).sort((a, b) => a.order - b.order);
    this.whole = [];
    this.newest.clear();
    return { whole, newest };
  }

  /** Each source has room of its own, so that a flood on stdout does not push out the one line on stderr. */
  private keepNewest(piece: Piece): void {
    const kept = this.newest.get(piece.source) ?? { pieces: [], size: 0 };
    this.newest.set(piece.source, kept);
    kept.pieces.push(piece);
    kept.size += piece.bytes.length + PIECE_OVERHEAD;
    for (let [first, second] = kept.pieces; first && kept.size > KEPT_NEWEST; [first, second] = kept.pieces) {
      const excess = kept.size - KEPT_NEWEST;
      if (second && excess >= first.bytes.length) {
        second.cut += first.cut + first.bytes.length;
        kept.size -= first.bytes.length + PIECE_OVERHEAD;
        kept.pieces.shift();
      } else {
        first.bytes = first.bytes.subarray(excess);
        first.cut += excess;
        kept.size -= excess;
      }
    }
  }
}
