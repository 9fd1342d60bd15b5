import { SingleFlight } from '../base/async.js';
import { DAY, toNanoseconds } from '../base/duration.js';
import { AjcError } from '../base/errors.js';
import type { Logger } from '../base/logger.js';
import type { TaskSettings } from '../model/retention.js';
import type { Placement } from '../model/storage.js';
import { isBatchable } from './batching.js';
import type { Documents } from './documents.js';
import type { Layout, StreamLayout } from './layout.js';
import type { Notices } from './notices.js';
import { contentsOf, roleOf } from './stream-hazards.js';
import type { Streams } from './streams.js';

const DEFAULT_RETENTION = 30 * DAY;

/** Used only for what does not exist yet. `retention` is in milliseconds. */
export type StorageSettings = Placement & { retention?: number };

/** Creates ajc's own streams, and creates them again as they were when they vanish. Those that exist are left alone. */
export class Provisioning {
  /** How many times one of them has been found to be a new stream under its old name. */
  replacements = 0;
  private usingSettings = false;
  private readonly flight = new SingleFlight<void>();
  /** What `check` last found. Null means that there was none, as on the Go tool's storage. */
  private knownSettings: TaskSettings | null | undefined;

  constructor(
    private readonly layout: Layout,
    private readonly streams: Streams,
    private readonly settings: Documents<TaskSettings>,
    private readonly notices: Notices,
    private readonly log: Logger,
    private readonly wanted: StorageSettings = {},
  ) {
    streams.onReplaced((name) => {
      if (!roleOf(layout, name)) return;
      this.replacements++;
      log.warn(
        {},
        `Stream ${name} was deleted or lost, and has been created again, empty of ${contentsOf(layout, name)}`,
      );
    });
  }

  createMissing(): Promise<void> {
    return this.flight.run('', async () => {
      const { streams, tasks, configuration } = this.layout;
      const found = await Promise.all(streams.map(({ name }) => this.streams.status(name)));
      const missing = streams.filter((_, index) => !found[index]);
      const busy = missing.filter(({ name }) => isBatchable(this.layout, name));
      await this.createAll(missing.filter((each) => !busy.includes(each)));
      const extra = missing.includes(tasks) && (await this.wouldGainByBatches()) ? { allow_atomic: true } : {};
      await this.createAll(
        busy.filter((each) => each !== tasks),
        extra,
      );
      if (!missing.includes(tasks)) return missing.includes(configuration) ? this.restoreSettings() : undefined;
      // The setting goes first: a tasks stream without one is taken for the Go tool's, and never pruned.
      const usual = { retention: toNanoseconds(this.wanted.retention ?? DEFAULT_RETENTION) };
      if (this.knownSettings !== null) await this.putSettings(this.knownSettings ?? usual);
      await this.create(tasks, extra);
    });
  }

  /** A broker may come back without its data. Queues are not restored here, since one may have been deleted. */
  async restore(name: string): Promise<boolean> {
    if (!roleOf(this.layout, name)) return false;
    // Reading and writing the settings is part of the creation, and must not wait for it.
    if (!this.usingSettings) await this.createMissing();
    return true;
  }

  /** What a daemon does every few seconds. It puts back the retention if another process made the bucket without it. */
  async check(): Promise<void> {
    await this.createMissing();
    const { value, sequence } = await this.settings.get('tasks');
    if (sequence === 0 && this.knownSettings) await this.putSettings(this.knownSettings);
    else this.knownSettings = value ?? null;
  }

  private async restoreSettings(): Promise<void> {
    if (this.knownSettings) return this.putSettings(this.knownSettings);
    // Either the Go tool's storage had none, or another process is creating the storage at this moment.
    if (this.knownSettings === null || (await this.guarded(() => this.settings.get('tasks'))).sequence > 0) return;
    const effect = 'unless a running scheduler or worker puts it back, finished tasks are kept for ever';
    const lost = `Stream ${this.layout.configuration.name} was missing, and with it the schedules and the retention`;
    this.log.warn({}, `${lost}; ${effect}, until "ajc task configure" sets one`);
  }

  private async putSettings(settings: TaskSettings): Promise<void> {
    await this.guarded(() => this.settings.put('tasks', settings, { expected: 0 }));
  }

  private async guarded<T>(use: () => Promise<T>): Promise<T> {
    this.usingSettings = true;
    try {
      return await use();
    } finally {
      this.usingSettings = false;
    }
  }

  /** The heartbeats are kept as the tasks are going to be. */
  private async wouldGainByBatches(): Promise<boolean | undefined> {
    const model = this.streams.lastSeen(this.layout.processes.name);
    return model && this.guarded(() => this.streams.gainsByBatches(model.status));
  }

  private async createAll(streams: StreamLayout[], extra: object = {}): Promise<void> {
    const results = await Promise.allSettled(streams.map((each) => this.create(each, extra)));
    for (const result of results) if (result.status === 'rejected') throw result.reason;
  }

  private async create(stream: StreamLayout, extra: object): Promise<void> {
    const { name } = stream;
    const config = { ...stream.config, ...extra };
    const before = this.streams.lastSeen(name);
    if (!before || !(await this.createAsBefore(name)))
      await this.streams.create(name, config, this.placementOf(stream));
    await this.streams.status(name);
    this.notices.send('storage');
  }

  /** False when the broker will not have it so, as when it has come back with fewer servers. */
  private async createAsBefore(name: string): Promise<boolean> {
    const { config, status } = this.streams.lastSeen(name) ?? {};
    if (!config || !status) return false;
    const { memory, replicas, maxBytes } = status;
    try {
      await this.streams.create(name, config, { memory, replicas, maxBytes, ...config.placement });
      return true;
    } catch (error) {
      if (!(error instanceof AjcError) || error.code === 'unavailable' || error.code === 'unauthorized') throw error;
      this.log.warn({}, `Could not create stream ${name} with the settings that it had: ${error.message}`);
      return false;
    }
  }

  /** A process that never saw the stream goes by those that are left, but for the ones that the Go tool may have made. */
  private placementOf(stream: StreamLayout): Placement {
    const { waiting, runs, state, processes, tasks } = this.layout;
    const peer = [waiting, runs, state, processes].map(({ name }) => this.streams.lastSeen(name)).find(Boolean);
    const { memory, replicas, maxBytes, cluster, tags } = this.wanted;
    return {
      memory: memory ?? peer?.status.memory,
      // Three is the default, which unlike a choice may fall back on one while a server is down.
      replicas: replicas ?? (peer?.status.replicas === 3 ? undefined : peer?.status.replicas),
      maxBytes: stream === tasks ? maxBytes : undefined,
      ...(cluster || tags ? { cluster, tags } : peer?.config.placement),
    };
  }
}
