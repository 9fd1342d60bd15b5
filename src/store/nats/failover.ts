/**
 * A server that is cut off from its cluster keeps its clients and answers their pings. So when JetStream falls silent,
 * this asks after ajc's streams, through the present server and through another, and moves if the other serves more of
 * them. An election, or a stream whose servers are down, looks the same from everywhere and causes no move.
 */
import type { StreamInfo } from 'nats';
import { sleep, systemClock } from '../../base/clock.js';
import { SECOND, toNanoseconds } from '../../base/duration.js';
import { AjcError, hasReason, messageOf } from '../../base/errors.js';
import { parseJson } from '../../base/shape.js';
import { type ApiError, fromApiError, noJetStream } from './api-errors.js';
import type { Broker } from './broker.js';
import type { Link } from './link.js';

/** How long JetStream has to answer, once the server itself has. */
const PATIENCE = SECOND;
/** A stream's leader hears from each replica every second. */
const LONGEST_SILENCE = toNanoseconds(2.5 * SECOND);
const REST = 2 * SECOND;
/** After this many searches any election is over, and the rest come at longer intervals. */
const EAGER_SEARCHES = 10;

export class Failover {
  private checking = false;

  constructor(
    private readonly broker: Broker,
    private readonly streams: string[],
  ) {}

  /** Call it when JetStream is late with an answer, or has no leader. */
  readonly doubt = (): void => {
    const { connected, server, settings } = this.broker;
    if (this.checking || !connected || (server.cluster === undefined && settings.servers.length === 1)) return;
    this.checking = true;
    void this.check().finally(() => {
      this.checking = false;
    });
  };

  /** Why a stream cannot take a write through a link, or undefined if it can. It only reads, as every role may. */
  async faultOf(stream: string, link: Link = this.broker.link): Promise<AjcError | undefined> {
    const { broker } = this;
    const subject = `${broker.settings.apiPrefix}.STREAM.INFO.${stream}`;
    const asking = link.request(subject, '', broker.settings.timeout + PATIENCE).catch((error: AjcError) => error);
    // The time counts from the server's pong, so that a busy link or a busy process is not taken for a silent cluster.
    const answered = new AbortController();
    const waiting = link
      .roundTrip()
      .then(() => sleep(systemClock, PATIENCE, answered.signal))
      .then(() => new Promise<undefined>((resolve) => setImmediate(() => resolve(undefined))));
    const reply = await Promise.race([asking, waiting]);
    answered.abort();

    const silent = (why: string): AjcError => new AjcError('unavailable', why, { reason: 'no_leader' });
    if (!reply) return silent(`JetStream does not answer for stream ${stream}`);
    if (reply instanceof Error) return reply;
    if (reply.status === 503) return noJetStream(broker);
    const { error, cluster } = (parseJson(reply.text) ?? {}) as Partial<StreamInfo> & { error?: ApiError };
    const refusal = error && fromApiError(error, broker);
    if (refusal) return hasReason(refusal, 'stream_not_found') ? undefined : refusal;
    // A leader that is cut off goes on answering reads for ten seconds or more.
    const replicas = cluster?.replicas ?? [];
    const heard = replicas.filter(({ active, offline }) => !offline && active < LONGEST_SILENCE).length;
    const hasQuorum = replicas.length === 0 || (cluster?.leader && 2 * (heard + 1) > replicas.length + 1);
    return hasQuorum ? undefined : silent(`stream ${stream} has lost touch with most of its replicas`);
  }

  private async check(): Promise<void> {
    const { broker } = this;
    const { link, signal } = broker;
    const trouble = broker.health.track('reach JetStream');
    const isCurrent = (): boolean => broker.link === link && link.isOpen;
    for (let searches = 0; isCurrent(); searches++) {
      const other = searches === 0 ? undefined : await broker.dial().catch(() => undefined);
      const [here, there] = await Promise.all([this.faults(link), other && this.faults(other)]);
      const [fault] = here;
      if (other && there && there.length < here.length && isCurrent()) {
        broker.moveTo(other, `is cut off: ${messageOf(fault)}`);
      } else other?.close();
      if (!isCurrent()) break;

      // A few streams that are away hold up only the work that needs them, which says so itself.
      const cutOff = 2 * here.length > this.streams.length;
      broker.obstacle = cutOff ? messageOf(fault) : undefined;
      if (cutOff) trouble.report(fault);
      else trouble.clear();
      if (searches > 0 || !fault)
        await sleep(systemClock, fault && searches < EAGER_SEARCHES ? REST / 8 : REST, signal);
      if (!fault) break;
    }
    trouble.drop();
  }

  private async faults(link: Link): Promise<AjcError[]> {
    const faults = await Promise.all(this.streams.map((stream) => this.faultOf(stream, link)));
    return faults.filter((fault) => fault !== undefined);
  }
}
