import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { SYSTEMS } from '../systems/index.js';
import { AJC } from './command.js';
import { Remote } from './remote.js';
import { SERVERS } from './servers.js';

const TIME_LIMIT = 10 * 60_000;
const HEAP_FLAGS = /AJC_SCHEDULER_NODE_FLAGS="(.*)"/
  .exec(readFileSync(new URL('../../Dockerfile', import.meta.url), 'utf8'))[1]
  .split(' ');

/** One run of one system through one scenario. All that it starts is new, and ends with it. */
export class Trial {
  #settings;
  #cleanups = [];
  #spawned = 0;
  #closed;
  #failure = Promise.withResolvers();

  constructor(settings) {
    this.#settings = settings;
    this.system = settings.system;
  }

  /** Resolves to `{ figures }`, or to `{ failure }` when the work was not done. */
  async measure() {
    const timer = setTimeout(() => this.#failure.reject(new Error('it took over ten minutes')), TIME_LIMIT);
    try {
      await this.reset();
      return { figures: await Promise.race([this.#settings.scenario.run(this), this.#failure.promise]) };
    } catch (error) {
      return { failure: error.message };
    } finally {
      clearTimeout(timer);
      await this.close();
    }
  }

  /** An amount of work after `--scale`. */
  scaled(amount, least = 1) {
    return Math.max(least, Math.round(amount * this.#settings.scale));
  }

  /** Ends all that was started, and gives the system an empty server at `url`. */
  async reset() {
    await this.#clean();
    this.url = await this.server(SYSTEMS[this.system].server);
  }

  /** Starts a server and returns its URL. */
  async server(name) {
    const { url, stop } = await SERVERS[name].start(this.directory(), this.#settings.setting);
    this.defer(stop);
    return url;
  }

  directory() {
    const directory = mkdtempSync(join(tmpdir(), 'ajc-bench-'));
    this.defer(() => rmSync(directory, { recursive: true, force: true }));
    return directory;
  }

  /** Starts a process, and resolves once it has connected to the system. The role names its profile. */
  async spawn(role) {
    const remote = this.#start(role);
    await remote.open(this.system, this.url);
    return remote;
  }

  /** Starts the `ajc` command as a process that answers `run(usage)`. Its log is dropped. */
  spawnAjc(args, nodeFlags = []) {
    return this.#start(args[0], { command: [AJC, ...args], env: { NATS_URL: this.url } }, nodeFlags);
  }

  /** Starts `ajc scheduler` with the heap flags that the image, the chart and the systemd unit give it. */
  spawnScheduler() {
    return this.spawnAjc(['scheduler'], HEAP_FLAGS);
  }

  /** What `--profile` adds to the command line of a Node process. */
  nodeFlags(role) {
    const { profile, scenario, system, run } = this.#settings;
    const name = `${scenario.name}-${system}-run${run}-${++this.#spawned}-${role}.cpuprofile`;
    return profile ? ['--cpu-prof', `--cpu-prof-dir=${profile}`, `--cpu-prof-name=${name}`] : [];
  }

  /** Runs `cleanup` at the end, before those given earlier. */
  defer(cleanup) {
    if (this.#closed) void cleanup();
    else this.#cleanups.push(cleanup);
  }

  close() {
    this.#closed ??= this.#clean();
    return this.#closed;
  }

  #start(role, options, nodeFlags = []) {
    const flags = [...nodeFlags, ...this.nodeFlags(role)];
    const remote = new Remote(role, flags, this.#settings.scenario.href, this.#failure.reject, options);
    this.defer(() => remote.close());
    return remote;
  }

  async #clean() {
    while (this.#cleanups.length > 0) await this.#cleanups.pop()();
  }
}
