import { stopper, unlessAborted } from '../../base/async.js';
import { Alarm, sleep, systemClock } from '../../base/clock.js';
import { SECOND } from '../../base/duration.js';
import { hasCode, hasReason, messageOf } from '../../base/errors.js';
import type { Logger } from '../../base/logger.js';
import { idleMeter, type Meter } from '../../model/meter.js';
import type { Store } from '../../store/store.js';
import type { Address } from '../address.js';
import { requireNamespace } from '../namespace.js';
import { Pool } from '../pool.js';
import { Session } from '../session.js';
import { CHANNEL } from '../sql/add-task.js';
import { requireSchema } from '../version.js';
import { Lines } from './lines.js';
import { exportBacklog } from './metrics.js';
import { listLines } from './outbox.js';

/** How many lines are moved at once. */
const CONNECTIONS = 4;
const QUERY_PATIENCE = 15 * SECOND;
const RECONNECT_PAUSE = SECOND / 2;
const DISCONNECTED = 'not connected to PostgreSQL';

function obstacleOf(error: unknown): string {
  if (hasReason(error, 'other_namespace')) return 'the outbox is for another namespace';
  return hasReason(error, 'schema_not_installed') ? 'the ajc schema is not installed' : DISCONNECTED;
}

export interface RelayOptions {
  address: Address;
  /** That of the store. The relay takes no rows from an outbox that is another's. */
  namespace?: string;
  /** How often to look for rows that no notification announced. Default: 1s. */
  poll?: number;
  /** How long this relay keeps rows from the others once it is silent. Default: 30s. */
  lease?: number;
  /** Whether to ask for notifications. Default: true. */
  listen?: boolean;
  log: Logger;
  meter?: Meter;
  signal: AbortSignal;
}

/** Moves committed rows from the outbox to JetStream. It keeps no state, so any number can run. */
export class Relay {
  /** Why it cannot read the outbox, while it cannot. */
  obstacle: string | undefined = DISCONNECTED;
  private readonly stop: AbortController;
  private readonly meter: Meter;
  private readonly pool: Pool;
  private readonly alarm = new Alarm(systemClock);
  private lines: Lines | undefined;
  private hasConnected = false;

  constructor(private readonly options: RelayOptions) {
    this.stop = stopper(options.signal);
    this.meter = options.meter ?? idleMeter;
    this.pool = new Pool(this.open, CONNECTIONS);
  }

  /**
   * Runs until the signal aborts, and outlasts either server. It watches the database while `opening` still waits for
   * the broker, so that the backlog shows then too. Only a refusal at the start or a newer schema ends it with an error.
   */
  async run(opening: Promise<Store>): Promise<void> {
    const { lease = 30 * SECOND } = this.options;
    const { signal } = this.stop;
    const counting = new Pool(this.open, 1);
    const stopExporting = exportBacklog(this.meter, counting);
    const attach = (store: Store): void => {
      this.lines = new Lines(store, this.pool, lease, signal, this.alarm.ring);
      this.alarm.ring();
    };
    try {
      await Promise.all([this.keepWatching(), unlessAborted(opening.then(attach), signal)]);
    } finally {
      this.stop.abort();
      stopExporting();
      await this.lines?.finish();
      await Promise.all([this.pool.clear(), counting.clear()]);
    }
  }

  private readonly open = (): Promise<Session> => Session.open(this.options.address, QUERY_PATIENCE);

  private async keepWatching(): Promise<void> {
    const { signal } = this.stop;
    this.meter.record('postgres_connected', {}, 0);
    for (let reported = ''; !signal.aborted; ) {
      try {
        await unlessAborted(this.watch(), signal);
      } catch (error) {
        const misconfigured = hasCode(error, 'unauthorized') || hasCode(error, 'invalid_argument');
        if (hasReason(error, 'schema_too_new') || (misconfigured && !this.hasConnected)) throw error;
        const message = messageOf(error);
        if (this.obstacle === undefined || message !== reported) {
          this.options.log.warn({}, `Waiting for the database: ${message}`);
        }
        reported = message;
        this.obstacle = obstacleOf(error);
        this.meter.add('postgres_relay_error_count', {});
        this.meter.record('postgres_connected', {}, 0);
        // Whatever broke this connection has probably broken the others, perhaps without a sign.
        await this.pool.clear();
        await sleep(systemClock, RECONNECT_PAUSE, signal);
      }
    }
  }

  /** Listens and polls on one connection, so that the polls also prove that it is alive. */
  private async watch(): Promise<void> {
    const { poll = SECOND, listen = true, log } = this.options;
    const { signal } = this.stop;
    const session = await this.open();
    try {
      await requireSchema(session);
      await requireNamespace(session, this.options.namespace);
      session.onNotification((payload) => {
        const [queue = '', priority = ''] = payload.split(' ');
        this.lines?.wake({ queue, priority });
      });
      session.onLoss(this.alarm.ring);
      if (listen) await session.query(`listen ${CHANNEL}`);
      while (!signal.aborted) {
        const lines = await listLines(session);
        this.lines?.wakeOnly(lines);
        if (this.obstacle !== undefined) log.info({}, `Relaying from ${session.server}`);
        this.obstacle = undefined;
        this.hasConnected = true;
        this.meter.record('postgres_connected', {}, 1);
        await this.alarm.sleep(poll, signal);
      }
    } finally {
      await session.close();
    }
  }
}
