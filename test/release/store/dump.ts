import { headers } from 'nats';
import { openRaw } from '../../support/client.js';

interface Message {
  seq: number;
  subject: string;
  headers?: Record<string, string>;
  /** Parsed where that gives the same bytes back, which keeps the dump readable. */
  data: string | object;
}

export type Dump = Record<string, { config: any; consumer?: object; messages: Message[] }>;

/** The settings that ajc chooses. The others are the server's own, and vary with its version. */
const STREAM_SETTINGS =
  /^(description|subjects|retention|storage|discard\w*|max_(age|msgs\w*)|duplicate_window|allow_(direct|rollup_hdrs)|deny_delete)$/;
const CONSUMER_SETTINGS = /^(durable_name|ack_policy|ack_wait|max_ack_pending|max_deliver)$/;

const pick = (config: object, names: RegExp) =>
  Object.fromEntries(Object.entries(config).filter(([name]) => names.test(name)));

/** Every stream of a server with its messages, read without any product code. */
export async function dumpStore(url: string): Promise<Dump> {
  const raw = await openRaw(url);
  const dump: Dump = {};
  for await (const { config } of raw.jsm.streams.list()) {
    const workers = (await raw.jsm.consumers.list(config.name).next()).find(({ name }) => name === 'WORKERS');
    const messages = (await raw.messages(config.name)).map((message) => {
      // The conditions of the original write would refuse the copy.
      const kept = message.header.keys().filter((name) => !name.startsWith('Nats-Expected-'));
      const text = message.string();
      return {
        seq: message.seq,
        subject: message.subject,
        headers: kept.length > 0 ? Object.fromEntries(kept.map((name) => [name, message.header.get(name)])) : undefined,
        data: text.startsWith('{') && JSON.stringify(JSON.parse(text)) === text ? JSON.parse(text) : text,
      };
    });
    dump[config.name] = {
      config: pick(config, STREAM_SETTINGS),
      consumer: workers && pick(workers.config, CONSUMER_SETTINGS),
      messages,
    };
  }
  return dump;
}

/** Fills an empty server. Each message gets its old sequence, since records refer to those. */
export async function restoreStore(url: string, dump: Dump): Promise<void> {
  const { nc, jsm } = await openRaw(url);
  const js = nc.jetstream();
  for (const [name, { config, consumer, messages }] of Object.entries(dump)) {
    // Heartbeats and leases would otherwise be dropped while a slow host reads them.
    await jsm.streams.add({ ...config, name, ...(name.startsWith('KV_') && { max_age: 0 }) });
    if (consumer) await jsm.consumers.add(name, consumer);
    const filler = config.subjects[0].replace(/[*>]$/, 'filler');
    let next = 1;
    for (const { seq, subject, headers: fields = {}, data } of messages) {
      for (; next < seq; next++) {
        await js.publish(filler);
        await jsm.streams.purge(name, { filter: filler });
      }
      const head = headers();
      for (const [field, value] of Object.entries(fields)) head.set(field, value);
      const stored = await js.publish(subject, typeof data === 'string' ? data : JSON.stringify(data), {
        headers: head,
      });
      if (stored.seq !== next++) throw new Error(`${subject} was stored at ${stored.seq}, not at ${seq}`);
    }
  }
}
