import type { ServerResponse } from 'node:http';
import type { FastifyReply } from 'fastify';
import type { Clock } from '../base/clock.js';
import { SECOND } from '../base/duration.js';
import type { TaskEventRecord } from '../store/events.js';
import type { Store } from '../store/store.js';
import { Refusal } from './errors.js';
import type { Presenter } from './presenter.js';
import type { Events } from './wire.js';

const INTERVAL = 250;
const HEARTBEAT = 15 * SECOND;
const MOST_CHANGES = 100;
const MOST_LISTENERS = 500;
/** A listener with more than this still unsent is not keeping up, and is dropped. */
const MOST_UNSENT_BYTES = 256 * 1024;

/** Server-sent events. All listeners share one set of subscriptions, which exists only while somebody listens. */
export class LiveEvents {
  private readonly listeners = new Map<ServerResponse, Presenter>();
  private store: Store | undefined;
  private subscriptions: { close(): void }[] = [];
  private readonly changes = new Map<string, TaskEventRecord>();
  private omitted = 0;
  private readonly topics = new Set<'schedules' | 'queues'>();
  private cancelFlush: (() => void) | undefined;
  private cancelHeartbeat: (() => void) | undefined;

  constructor(private readonly clock: Clock) {}

  follow(store: Store): void {
    this.store = store;
    if (this.listeners.size > 0) this.subscribe(store);
    this.send('broker', () => this.brokerState());
  }

  /** The stream is cut at the time `until`. */
  add(reply: FastifyReply, show: Presenter, until?: number): void {
    if (this.listeners.size >= MOST_LISTENERS) {
      throw new Refusal('rate_limited', `this server already has ${MOST_LISTENERS} listeners`);
    }
    const response = reply.raw;
    if (response.destroyed) return;
    if (this.listeners.size === 0) {
      if (this.store) this.subscribe(this.store);
      this.beat();
    }
    // The last header keeps nginx from holding events back.
    reply.headers({ 'content-type': 'text/event-stream', 'x-accel-buffering': 'no' }).hijack();
    for (const [name, value] of Object.entries(reply.getHeaders())) response.setHeader(name, value ?? '');
    response.write(`retry: 1000\n${frame('broker', this.brokerState())}`);
    this.listeners.set(response, show);
    const cancelCut =
      until === undefined ? undefined : this.clock.setTimer(until - this.clock.now(), () => response.destroy());
    response.on('close', () => {
      cancelCut?.();
      if (this.listeners.delete(response) && this.listeners.size === 0) this.close();
    });
  }

  /** Ends every listener's stream. */
  close(): void {
    for (const response of this.listeners.keys()) response.end();
    this.listeners.clear();
    for (const subscription of this.subscriptions.splice(0)) subscription.close();
    this.cancelHeartbeat?.();
    this.cancelFlush?.();
    this.flush();
  }

  private brokerState(): Events['broker'] {
    return { connected: this.store?.broker.connected === true };
  }

  private subscribe({ events, notices, broker }: Store): void {
    const note = (topic: 'schedules' | 'queues') => (): void => {
      this.topics.add(topic);
      this.flushSoon();
    };
    this.subscriptions = [
      events.onTask('*', (event) => {
        const known = this.changes.has(event.task_id);
        if (known || this.changes.size < MOST_CHANGES) this.changes.set(event.task_id, event);
        else this.omitted++;
        this.flushSoon();
      }),
      events.onLeader(({ name, component }) => this.send('leader', () => ({ name, component }))),
      notices.listen('schedules', note('schedules')),
      notices.listen('queue.*', note('queues')),
      { close: broker.onChange(() => this.send('broker', () => this.brokerState())) },
    ];
  }

  private beat(): void {
    this.cancelHeartbeat = this.clock.setTimer(HEARTBEAT, () => {
      this.beat();
      this.send('heartbeat', (show) => ({ time: show.now() }));
    });
  }

  private flushSoon(): void {
    this.cancelFlush ??= this.clock.setTimer(INTERVAL, () => this.flush());
  }

  private flush(): void {
    const { omitted } = this;
    const changes = [...this.changes.values()];
    if (changes.length > 0) {
      this.send('tasks', (show) => ({ changes: changes.map((event) => show.taskEvent(event)), omitted }));
    }
    for (const topic of this.topics) this.send(topic, () => ({}));
    this.changes.clear();
    this.topics.clear();
    this.omitted = 0;
    this.cancelFlush = undefined;
  }

  private send<Name extends keyof Events>(name: Name, data: (show: Presenter) => Events[Name]): void {
    const frames = new Map<Presenter, string>();
    for (const [response, show] of this.listeners) {
      const text = frames.get(show) ?? frame(name, data(show));
      frames.set(show, text);
      if (response.writableLength > MOST_UNSENT_BYTES) response.destroy();
      else response.write(text);
    }
  }
}

function frame(name: string, data: object): string {
  return `event: ${name}\ndata: ${JSON.stringify(data)}\n\n`;
}
