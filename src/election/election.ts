import { EventEmitter } from 'node:events';
import { hostname } from 'node:os';
import { aborted, stopper } from '../base/async.js';
import { type Duration, formatDuration, parseDuration } from '../base/duration.js';
import { invalid, messageOf } from '../base/errors.js';
import { quote } from '../base/text.js';
import { ENTRY_LIFETIME } from '../store/layout.js';
import type { Store } from '../store/store.js';
import { campaign } from './campaign.js';
import type { Term } from './term.js';

const SHORTEST_LEASE = 500;
const DEFAULT_LEASE = 1500;

export interface CandidateOptions {
  /** Shown as the leader's name. It need not be unique. Default: the host's name. */
  name?: string;
  /** How long the others wait for a silent leader, from 500ms to 10s. Default: 1.5s. */
  lease?: Duration;
}

/** Checks a candidate's options and fills in the defaults. */
export function readCandidate({ name = hostname(), lease = DEFAULT_LEASE }: CandidateOptions): {
  name: string;
  lease: number;
} {
  if (typeof name !== 'string' || !/^[^\p{C}]{1,253}$/u.test(name)) {
    throw invalid(`name ${quote(String(name))} must be 1 to 253 printable characters`, { field: 'name' });
  }
  const length = parseDuration(lease, 'lease');
  // The bucket would drop a longer lease while its holder still trusted it.
  if (length < SHORTEST_LEASE || length > ENTRY_LIFETIME) {
    const range = `${formatDuration(SHORTEST_LEASE)} to ${formatDuration(ENTRY_LIFETIME)}`;
    throw invalid(`lease ${formatDuration(length)} is out of range (${range})`, { field: 'lease' });
  }
  return { name, lease: length };
}

interface ElectionEvents {
  /** The signal aborts when this leadership ends. */
  gained: [signal: AbortSignal];
  lost: [];
}

/** An election for your own leader-only work. */
export interface Election extends EventEmitter<ElectionEvents> {
  /** Whether this process holds the lease right now. Check it before each step of the work. */
  readonly isLeader: boolean;
  /** Starts taking part. It goes on, through any outage, until `resign()`. */
  campaign(): void;
  /** Stops taking part, and frees the lease at once if this process holds it. */
  resign(): Promise<void>;
}

export class LeaseElection extends EventEmitter<ElectionEvents> implements Election {
  private readonly candidate: { name: string; lease: number };
  private term: Term | undefined;
  private stop: AbortController | undefined;
  private running: Promise<void> = Promise.resolve();

  constructor(
    private readonly store: Store,
    private readonly election: string,
    options: CandidateOptions,
  ) {
    super();
    this.candidate = readCandidate(options);
  }

  get isLeader(): boolean {
    return this.term?.active ?? false;
  }

  campaign(): void {
    if (this.store.broker.closed) throw this.store.broker.disconnected();
    if (this.stop) return;
    this.stop = stopper();
    const { signal } = this.stop;
    const options = { election: this.election, ...this.candidate, lead: (term: Term) => this.lead(term) };
    this.running = this.running.then(() => campaign(this.store, options, signal));
  }

  resign(): Promise<void> {
    this.stop?.abort();
    this.stop = undefined;
    return this.running;
  }

  private async lead(term: Term): Promise<void> {
    if (!term.active) return;
    this.term = term;
    this.announce(() => this.emit('gained', term.signal));
    await aborted(term.signal);
    this.announce(() => this.emit('lost'));
  }

  private announce(emit: () => void): void {
    try {
      emit();
    } catch (error) {
      this.store.log.error({ err: error }, `A listener of the ${this.election} election failed: ${messageOf(error)}`);
    }
  }
}
