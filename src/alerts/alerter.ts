import { aborted, stopper, within } from '../base/async.js';
import { sleep } from '../base/clock.js';
import { SECOND } from '../base/duration.js';
import { campaign } from '../election/campaign.js';
import { readCandidate } from '../election/election.js';
import type { Term } from '../election/term.js';
import type { AlertDestination } from '../model/alert-input.js';
import type { Store } from '../store/store.js';
import type { Duty } from '../upkeep/duty.js';
import { Courier, type Route, register } from './courier.js';
import { readDestinations } from './destination.js';
import { electionOf } from './destination-records.js';
import { Heartbeat } from './heartbeat.js';
import { openWatch, Watcher } from './watcher.js';

const LEASE = 2 * SECOND;
/** How long one that is stopping has to tell of what has just happened. The rest is told by the next. */
const LAST_ALERTS = 3 * SECOND;
const RETRY_DELAY = 5 * SECOND;

export interface AlerterOptions {
  /** By name. */
  destinations: Record<string, AlertDestination>;
  /** Processes with the same owner and a destination of the same name take turns at it. For a file, this is its `name`. */
  owner?: string;
  /** Shown as the one that delivers. Default: the host's name. */
  name?: string;
  /** Aborting it does what `close()` does. */
  signal?: AbortSignal;
}

/** Watches for incidents and delivers alerts. Start as many as you like: each alert is sent by one of them. */
export interface Alerter {
  /** Resolves once it has stopped. */
  readonly closed: Promise<void>;
  /** Sends what is pending, for up to three seconds, and stops. */
  close(): Promise<void>;
}

/** Resolves once nothing that happens can go untold. Where alerts cannot be stored it logs why, resolves, and keeps trying. */
export async function startAlerter(store: Store, options: AlerterOptions): Promise<Alerter> {
  const { owner } = options;
  const { name } = readCandidate({ name: options.name });
  const routes: Route[] = readDestinations(options.destinations).map((destination) => ({
    key: store.alerts.keyOf(owner, destination.name),
    owner,
    destination,
  }));
  for (const { destination } of routes) {
    if (destination.warning) store.log.warn({ destination: destination.name }, destination.warning);
  }
  const closing = stopper(options.signal);
  const stop = stopper();
  const watchers = new Set<Watcher>();
  const couriers = new Set<Courier>();
  const trouble = store.broker.health.track('store alerts', {
    partial: true,
    notice: 'Alerts are off',
    fix: 'alerts need room for one more stream, and the permissions that "ajc permissions" prints',
  });

  async function prepare(): Promise<boolean> {
    try {
      await openWatch(store);
      for (const route of routes) await register(store, route);
      trouble.clear();
      return true;
    } catch (error) {
      trouble.report(error);
      return false;
    }
  }

  function stand(key: string, lead: (term: Term) => Promise<unknown>): Promise<void> {
    return campaign(
      store,
      { election: electionOf(key), name, lease: LEASE, minor: true, lead: async (term) => void (await lead(term)) },
      stop.signal,
    );
  }

  /** The lease is handed on only once a message that is under way has been noted, or the next leader would repeat it. */
  async function perform<T extends Duty>(duty: T, leading?: Set<T>): Promise<void> {
    leading?.add(duty);
    await duty.run();
    leading?.delete(duty);
  }

  async function run(prepared: boolean): Promise<void> {
    for (let ready = prepared; !ready; ready = await prepare()) {
      await sleep(store.clock, RETRY_DELAY, closing.signal);
      if (closing.signal.aborted) return trouble.drop();
    }
    store.log.info({}, `Sending alerts to ${routes.map(({ destination }) => destination.name).join(', ')}`);
    const campaigns = Promise.all([
      stand('watch', (term) => perform(new Watcher(store, term), watchers)),
      ...routes.map((route) =>
        stand(route.key, (term) =>
          Promise.all([
            perform(new Courier(store, term, route), couriers),
            route.destination.every && perform(new Heartbeat(store, term, route.destination)),
          ]),
        ),
      ),
    ]);
    await aborted(closing.signal);
    const catchUp = (duties: Set<Watcher | Courier>): Promise<unknown> =>
      Promise.all([...duties].map((duty) => duty.catchUp()));
    await within(
      store.clock,
      LAST_ALERTS,
      catchUp(watchers).then(() => catchUp(couriers)),
    );
    stop.abort();
    await within(store.clock, LAST_ALERTS, campaigns);
  }

  const closed = run(await prepare());
  return {
    closed,
    close() {
      closing.abort();
      return closed;
    },
  };
}
