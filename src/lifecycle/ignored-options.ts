import { MINUTE } from '../base/duration.js';
import { printable, quote } from '../base/text.js';
import { novelNameIn } from '../model/novel-names.js';
import { obeysConcurrencyKeys, obeysRescueOptions, readsExtendedFormat } from '../model/process.js';
import type { Store } from '../store/store.js';

/** Each as it is stored, as users know it, and whether a process obeys it. */
const OPTIONS = [
  ['rescue_after', 'rescueAfter', obeysRescueOptions],
  ['exclusive', 'exclusive', obeysRescueOptions],
  ['at_most_once', 'atMostOnce', obeysRescueOptions],
  ['skip_if_waiting', 'skipIfWaiting', obeysRescueOptions],
  ['concurrency_key', 'concurrencyKey', obeysConcurrencyKeys],
  ['spares_running', 'keyMode "queue"', obeysConcurrencyKeys],
] as const;
const MOST_NAMED = 5;

type Options = { [Field in (typeof OPTIONS)[number][0]]?: unknown };

/** By connection: when it last looked, on the monotonic clock. */
const lookedAt = new WeakMap<Store['broker'], number>();

/**
 * Logs a warning when a task, a schedule, a workflow or a queue's controls have an option that a live process would
 * ignore. Any scheduler or worker may be the one that takes tasks back, so all of them count. Without such an option it
 * sends no request, and it never rejects: what it warns of has been stored.
 */
export async function warnOfIgnoredOptions(
  store: Store,
  record: Options & Parameters<typeof novelNameIn>[0],
): Promise<void> {
  const parts = [record, ...(record.steps ?? [])] as Options[];
  const novel = novelNameIn(record);
  const used = OPTIONS.filter(([field]) => parts.some((part) => part[field]));
  if ((used.length === 0 && !novel) || store.clock.monotonic() - (lookedAt.get(store.broker) ?? -Infinity) < MINUTE)
    return;
  lookedAt.set(store.broker, store.clock.monotonic());
  const heartbeats = await store.processes.list().catch(() => []);
  const old = heartbeats
    .map(({ process }) => process)
    .filter((process) => (novel && !readsExtendedFormat(process)) || used.some(([, , obeys]) => !obeys(process)));
  if (old.length === 0) return;
  const named = old.slice(0, MOST_NAMED).map(({ role, name, version }) => printable(`${role} ${name} (${version})`));
  const rest = old.length > MOST_NAMED ? ` and ${old.length - MOST_NAMED} more` : '';
  const options = [...used.map(([, name]) => name), ...(novel ? [`the name ${quote(novel)}`] : [])].join(', ');
  store.log.warn({}, `${options} will not hold until these processes are upgraded: ${named.join(', ')}${rest}`);
}
