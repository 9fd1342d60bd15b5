/** Sends a test alert, through the running processes or from this one. */
import { UNTROUBLED } from '../../alerts/condition.js';
import { readDestinations } from '../../alerts/destination.js';
import { electionOf, liveDestinations } from '../../alerts/destination-records.js';
import { toMessage } from '../../alerts/message.js';
import { testAlert } from '../../alerts/test-alert.js';
import { sleep, systemClock } from '../../base/clock.js';
import { SECOND } from '../../base/duration.js';
import { AjcError, messageOf } from '../../base/errors.js';
import { quote, suggestion } from '../../base/text.js';
import type { AlertDestination } from '../../model/alert-input.js';
import type { Store } from '../../store/store.js';

/** Longer than a takeover and a request that times out. */
const PATIENCE = 20 * SECOND;

export interface AlertTest {
  readonly destination: string;
  readonly delivered: boolean;
  readonly error?: string;
}

/** Has the processes that deliver alerts send one, which also tests their own variables and their way to the destination. */
export async function testThroughDaemons(store: Store, name?: string): Promise<AlertTest[]> {
  const { alerts, clock } = store;
  const held = new Set((await store.leases.list()).map(({ election }) => election));
  const live = (await liveDestinations(store)).filter(({ key }) => held.has(electionOf(key)));
  if (live.length === 0) {
    const advice = 'start one with "ajc run -f FILE", or test a file with "ajc alerts test -f FILE"';
    throw new AjcError('not_found', `no process is delivering alerts; ${advice}`, { reason: 'destination_not_found' });
  }
  const chosen = choose(live, name);
  const alert = { ...testAlert(clock.now(), store.layout.namespace), to: name };
  const sequence = (await alerts.raise(alerts.keyOf('test', alert.id), { alert, condition: UNTROUBLED }, 0)) ?? 0;
  const until = clock.monotonic() + PATIENCE;
  return Promise.all(
    chosen.map(async ({ key, name: destination }) => {
      for (; ; await sleep(clock, SECOND / 10)) {
        const { after = 0, sending, error } = (await alerts.destination(key)).value ?? {};
        if (after >= sequence) return { destination, delivered: error === undefined, error };
        if (error && sending && sending.until < sequence)
          return { destination, delivered: false, error: `an earlier alert is still waiting: ${error}` };
        if (clock.monotonic() > until)
          return { destination, delivered: false, error: error ?? 'its process has not sent it yet' };
      }
    }),
  );
}

/** Needs no server. */
export function testDirectly(
  given: Record<string, AlertDestination>,
  name?: string,
  namespace?: string,
): Promise<AlertTest[]> {
  const message = toMessage([testAlert(systemClock.now(), namespace)]);
  return Promise.all(
    choose(readDestinations(given), name).map(({ name: destination, send }) =>
      send(message).then(
        () => ({ destination, delivered: true }),
        (error: unknown) => ({ destination, delivered: false, error: messageOf(error) }),
      ),
    ),
  );
}

function choose<T extends { name: string }>(all: T[], name: string | undefined): T[] {
  const chosen = all.filter((each) => (name ?? each.name) === each.name);
  if (chosen.length > 0) return chosen;
  const names = all.map((each) => each.name);
  const advice = suggestion(name ?? '', names) || `; there is ${names.join(', ')}`;
  throw new AjcError('not_found', `there is no destination named ${quote(name ?? '')}${advice}`, {
    reason: 'destination_not_found',
  });
}
