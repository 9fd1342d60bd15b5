import { setTimeout as sleep } from 'node:timers/promises';
import { connect, type JetStreamManager, type Msg, type NatsConnection } from 'nats';
import { onTestFinished } from 'vitest';
import type { TestCluster } from '../support/nats.js';
import { until } from '../support/wait.js';
import type { History, Stored } from './checker/history.js';

export const TASKS = 'CHORIA_AJ_TASKS';
const CONFIGURATION = 'KV_CHORIA_AJ_CONFIGURATION';
const RUNS = 'CHORIA_AJ_RUNS';
const ALERTS = 'CHORIA_AJ_ALERTS';
const PROCESSES = 'KV_CHORIA_AJ_PROCESSES';
const COPIES = 'chaos.stored';
const NO_MESSAGE = 10037;

/** Reads the streams over connections of its own, with no proxy and no product code in between. */
export class Observer {
  readonly revisions: Stored[] = [];
  readonly calendars: Stored[] = [];
  readonly runs: Stored[] = [];
  /** Every write of a task's record, as the stream's leader announced it. One that it died announcing is missing. */
  readonly writes: Stored[] = [];
  readonly heartbeats: History['heartbeats'] = [];
  readonly marks: History['marks'] = [];
  private readonly stop = new AbortController();
  private following: Promise<void> | undefined;

  /** One for each server. The first is in use. */
  private readonly managers: JetStreamManager[] = [];

  /** Only the newest record of a task and heartbeat of a process are kept, so their streams are told to republish all. */
  static async start(cluster: TestCluster) {
    const open = async (servers: string[]) => {
      const connection = await connect({
        servers,
        maxReconnectAttempts: -1,
        reconnectTimeWait: 100,
        pingInterval: 1000,
      });
      onTestFinished(() => connection.close());
      if (connection.info?.connect_urls?.length) throw new Error('The cluster tells clients a way around the proxies');
      return connection;
    };
    const observer = new Observer();
    for (const { url } of cluster.servers) await observer.listen(await open([url]));
    const republish = { src: '>', dest: `${COPIES}.>` };
    for (const stream of [TASKS, PROCESSES]) {
      await until(
        () => observer.ask((streams) => streams.update(stream, { republish } as object)),
        `${stream} to republish`,
      );
    }
    observer.following = observer.follow();
    onTestFinished(() => observer.stop.abort());
    return observer;
  }

  private readonly heard = new Set<string>();

  private async listen(connection: NatsConnection) {
    connection.subscribe(`${COPIES}.>`, { callback: (error, message) => error || this.hear(message) });
    await connection.flush();
    this.managers.push(await connection.jetstreamManager({ timeout: 1500, checkAPI: false }));
  }

  private hear(message: Msg) {
    const header = (name: string) => message.headers!.get(name);
    const [stream, sequence, stamp] = [header('Nats-Stream'), +header('Nats-Sequence'), header('Nats-Time-Stamp')];
    const identity = `${stream} ${sequence} ${stamp}`;
    if (this.heard.has(identity) || message.data.length === 0) return;
    this.heard.add(identity);
    const [key, time, value] = [keyOf(message.subject), Date.parse(stamp), message.json<any>()];
    if (stream === TASKS) this.writes.push({ key, sequence, time, value, heard: Date.now() });
    else if (value.role === 'worker') this.heartbeats.push({ worker: key, name: value.name, time, heard: Date.now() });
  }

  /** After a failure the next server is asked, since this one may be down or cut off. */
  private async ask<T>(question: (streams: JetStreamManager['streams']) => Promise<T>) {
    const manager = this.managers[0]!;
    try {
      return await question(manager.streams);
    } catch (error: any) {
      if (error.api_error?.err_code !== NO_MESSAGE && manager === this.managers[0])
        this.managers.push(this.managers.shift()!);
      throw error;
    }
  }

  /** Revisions and runs are capped per schedule, so they are collected as they come. */
  private async follow() {
    while (!this.stop.signal.aborted) {
      await this.catchUp().catch(() => {});
      await sleep(1000);
    }
  }

  private async catchUp() {
    const time = await this.mark();
    await this.readOn(RUNS, 'CHORIA_AJ.R.*.scheduled', this.runs);
    await this.readOn(CONFIGURATION, '$KV.CHORIA_AJ_CONFIGURATION.scheduled_tasks.*', this.revisions);
    await this.readOn(CONFIGURATION, '$KV.CHORIA_AJ_CONFIGURATION.workflows.*', this.calendars);
    if (time) this.marks.push({ time, revision: this.revisions.at(-1)?.sequence ?? 0 });
    return true;
  }

  private async readOn(stream: string, filter: string, found: Stored[]) {
    for (;;) {
      const message = await this.get(stream, { seq: (found.at(-1)?.sequence ?? 0) + 1, next_by_subj: filter });
      if (!message) return found;
      const key = keyOf(message.subject.replace(/\.scheduled$/, ''));
      const value = message.data.length > 0 ? message.json() : undefined;
      found.push({ key, sequence: message.seq, time: message.time.getTime(), value });
    }
  }

  private get(stream: string, selector: object) {
    return this.ask((streams) => streams.getMessage(stream, selector as any)).catch((error) => {
      if (error.api_error?.err_code !== NO_MESSAGE) throw error;
    });
  }

  /** The newest record of every task, from `after` on. */
  async records(found: Stored[] = []) {
    await until(() => this.readOn(TASKS, 'CHORIA_AJ.T.*', found), 'the task stream', 120_000);
    return [...new Map(found.filter(({ value }) => value).map((record) => [record.key, record])).values()];
  }

  /** Every incident, once the watch for them has read all the tasks. */
  async incidents() {
    const isRead = async () => {
      const watch = await this.get(ALERTS, { last_by_subj: 'CHORIA_AJ.A.watch' });
      return watch?.json<any>().tasks.after >= (await this.count(TASKS, 'last_seq'));
    };
    await until(isRead, 'the watch for incidents to catch up', 120_000);
    const found: Stored[] = [];
    return until(() => this.readOn(ALERTS, 'CHORIA_AJ.A.I.*', found), 'the incidents', 120_000);
  }

  /** Up to when the scheduler says that every slot is dealt with. */
  async mark() {
    const message = await this.get('KV_CHORIA_AJ_STATE', { last_by_subj: '$KV.CHORIA_AJ_STATE.marks.scheduler' });
    return Date.parse(message?.json<any>().time);
  }

  /** How many messages each queue and the waiting stream hold. */
  async backlog() {
    const counts: Record<string, number> = {};
    for (const name of await this.ask((streams) => streams.names().next())) {
      if (/^CHORIA_AJ_(Q_|HIGH_|LOW_|WAITING$)/.test(name)) counts[name] = await this.count(name, 'messages');
    }
    return counts;
  }

  async count(stream: string, what: 'messages' | 'last_seq') {
    return (await this.ask((streams) => streams.info(stream))).state[what];
  }

  /** The name of the process that holds an election's lease. */
  async leaseHolder(election: string) {
    const subject = `$KV.CHORIA_AJ_ELECTIONS.${election}`;
    return (await this.get('KV_CHORIA_AJ_ELECTIONS', { last_by_subj: subject }))?.string();
  }

  async streamLeader(stream: string) {
    return (await this.ask((streams) => streams.info(stream))).cluster?.leader;
  }

  async finish() {
    this.stop.abort();
    await this.following;
    await until(() => this.catchUp(), 'the revisions and the runs', 120_000);
  }
}

function keyOf(subject: string) {
  return subject.slice(subject.lastIndexOf('.') + 1);
}
