import { SingleFlight, stopper, within } from '../../base/async.js';
import { Alarm, type Clock, systemClock } from '../../base/clock.js';
import { SECOND } from '../../base/duration.js';
import { AjcError, messageOf } from '../../base/errors.js';
import type { Logger } from '../../base/logger.js';
import type { ConnectionSettings } from '../../model/connection.js';
import { Link } from './link.js';
import { authenticatorFor } from './login.js';
import type { Greeting, Target } from './peer.js';
import { explainDial, Refusal } from './refusal.js';
import { Session } from './session.js';

/** How long one server has to itself before the next is tried beside it. */
const HEAD_START = 300;
const MOST_ADVERTISED = 16;
/** One address may be a load balancer's, and lead to another server each time. */
const TRIES_OF_A_SOLE_ADDRESS = 4;

/** Opens links to the servers that were given, and to those that they advertise. */
export class Dialer {
  /** By address, the cluster that named it. A server that is cut off stops naming the others, so they are kept. */
  private readonly advertised = new Map<string, string | undefined>();
  private readonly rereading = new SingleFlight<void>();
  private rereadFault = '';

  constructor(
    public settings: ConnectionSettings,
    private readonly clock: Clock,
    private readonly log: Logger,
  ) {}

  learn({ connect_urls = [], cluster }: Greeting): void {
    for (const url of connect_urls) {
      this.advertised.delete(url);
      if (URL.canParse(`nats://${url}`)) this.advertised.set(url, cluster);
    }
    for (const url of [...this.advertised.keys()].slice(0, -MOST_ADVERTISED)) this.advertised.delete(url);
  }

  /**
   * Returns the first link that opens, or fails within the timeout, and leaves no other socket behind. The server of a
   * `previous` link is tried last, and while that link is open, not accepted at all.
   */
  async dial(signal?: AbortSignal, previous?: Link): Promise<Link> {
    const { settings } = this;
    authenticatorFor(settings);
    const stop = stopper(signal);
    const cancel = systemClock.setTimer(Math.max(SECOND, settings.timeout), () => stop.abort());
    const failures: unknown[] = [];
    let opened: Link | undefined;

    const attempt = async (target: Target): Promise<void> => {
      const session = await Session.open(target, settings, stop.signal).catch((error: unknown) => {
        throw stop.signal.aborted ? { code: 'ETIMEDOUT' } : error;
      });
      const same = previous?.isOpen && previous.greeting.server_id === session.info?.server_id;
      if (same || opened) return session.close();
      opened = new Link(session, settings, this.clock);
      stop.abort();
    };
    await staggered(this.candidates(previous), attempt, failures, stop.signal);
    cancel();
    stop.abort();
    if (opened) return opened;
    const [failure = new AjcError('unavailable', 'no other server answers')] = failures.sort(
      (a, b) => rank(b) - rank(a),
    );
    throw explainDial(failure, settings, this.clock.now());
  }

  /** Reads the credentials again. A file may be half written, or a pipe that gives its text once: then the last ones stand. */
  async reread(): Promise<void> {
    const reading = this.rereading.run('', async () => {
      try {
        const settings = (await this.settings.reread?.()) ?? this.settings;
        authenticatorFor(settings);
        this.settings = settings;
        this.rereadFault = '';
      } catch (error) {
        const fault = `Could not read the credentials again, using the last ones: ${messageOf(error)}`;
        if (fault !== this.rereadFault) this.log.warn({}, fault);
        this.rereadFault = fault;
      }
    });
    await within(systemClock, SECOND, reading);
  }

  private candidates(previous: Link | undefined): Target[] {
    const given = this.settings.servers.map(parseAddress);
    const hosts = given.map(({ host }) => host);
    const others = [...this.advertised].flatMap(([url, cluster]) => {
      const found = parseAddress(`nats://${url}`);
      // Servers advertise IP addresses, and their certificates often hold only the name that clients are given.
      return given.some((each) => isSame(each, found)) ? [] : [{ ...found, names: [found.host, ...hosts], cluster }];
    });
    const all = [...shuffled(given), ...shuffled(others)];
    if (!previous) return all;
    if (all.length === 1 && previous.isOpen) return new Array(TRIES_OF_A_SOLE_ADDRESS).fill(all[0]);
    return all.sort((a, b) => Number(isSame(a, previous.target)) - Number(isSame(b, previous.target)));
  }
}

function parseAddress(url: string): Target {
  const { hostname, port } = new URL(url);
  const host = hostname.replace(/^\[|]$/g, '');
  return { host, port: Number(port), names: [host] };
}

function isSame(one: Target, other: Target): boolean {
  return one.host === other.host && one.port === other.port;
}

/** Starts each attempt once the one before has ended or had its head start, and waits for them all. */
async function staggered<T>(
  values: T[],
  attempt: (value: T) => Promise<void>,
  failures: unknown[],
  signal: AbortSignal,
): Promise<void> {
  const ended = new Alarm(systemClock);
  const attempts: Promise<unknown>[] = [];
  for (const value of values) {
    if (attempts.length > 0) await ended.sleep(HEAD_START, signal);
    if (attempts.length > 0 && signal.aborted) break;
    attempts.push(
      attempt(value)
        .catch((error: unknown) => failures.push(error))
        .then(ended.ring),
    );
  }
  await Promise.all(attempts);
}

/** Of several failures, the one that says most is reported. */
function rank(failure: unknown): number {
  if (failure instanceof Refusal) return 3;
  return (failure as { code?: string } | undefined)?.code === 'CONNECTION_REFUSED' ? 1 : 2;
}

function shuffled<T>(values: readonly T[]): T[] {
  const keyed = values.map((value) => ({ value, key: Math.random() }));
  return keyed.sort((a, b) => a.key - b.key).map(({ value }) => value);
}
