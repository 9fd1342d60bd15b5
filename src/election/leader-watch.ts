import type { Lease } from '../store/leases.js';

/** A leader that has only lost its link is usually back within this time. */
export const SECOND_LOOK = 100;

/**
 * Tells a follower that the leader's connection has closed. Where subscriptions do not carry from one server to the
 * other, a leader is never heard at all, so only one that has been heard can be found gone.
 */
export class LeaderWatch {
  private heard: { holder: string | undefined; generation: number } | undefined;
  private missed: { revision: number; at: number } | undefined;

  /** Takes the result of one look, made over the link with the number `generation`. */
  note(lease: Lease, listening: boolean | undefined, generation: number, now: number): 'there' | 'missed' | 'gone' {
    const { heard, missed } = this;
    const known = heard !== undefined && heard.holder === lease.holder && heard.generation === generation;
    // A renewal while nobody listens is from a leader that is alive and out of earshot.
    if (listening !== false || !known || (missed && missed.revision !== lease.revision)) {
      this.heard = listening ? { holder: lease.holder, generation } : undefined;
      this.missed = undefined;
      return 'there';
    }
    this.missed ??= { revision: lease.revision, at: now };
    return now - this.missed.at >= SECOND_LOOK / 2 ? 'gone' : 'missed';
  }
}
