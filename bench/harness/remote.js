import { fork } from 'node:child_process';
import { once } from 'node:events';

/**
 * Of every measured process. It has none of the caller's NATS settings or Node options, and no extra certificates,
 * which slow Node's start. Peers read a schedule without a zone in the host's.
 */
export const ENVIRONMENT = { PATH: process.env.PATH, NODE_OPTIONS: process.env.NODE_OPTIONS, TZ: 'UTC' };

const AGENT = new URL('agent.js', import.meta.url);

/** A process of the system under test, as a scenario sees it. `agent.js` is its other end. */
export class Remote {
  #child;
  #exited;
  #scenario;
  #calls = new Map();
  #lastCall = 0;
  #ending = false;

  /** With `command`, the process is that script and its arguments, and the agent only a guest that `run` can reach. */
  constructor(role, nodeFlags, scenario, onCrash, { command, env } = {}) {
    this.#scenario = scenario;
    const [script, ...args] = command ?? [AGENT];
    const output = command ? 'ignore' : 2;
    this.#child = fork(script, args, {
      env: { ...ENVIRONMENT, ...env },
      execArgv: command ? [...nodeFlags, '--import', AGENT.href] : nodeFlags,
      serialization: 'advanced',
      stdio: ['ignore', output, output, 'ipc'],
    });
    this.#child.on('message', ({ id, value, error }) => {
      const { resolve, reject } = this.#calls.get(id);
      this.#calls.delete(id);
      if (error === undefined) resolve(value);
      else reject(new Error(`${role}: ${error}`));
    });
    this.#exited = once(this.#child, 'exit').then(([code, signal]) => {
      if (!this.#ending) onCrash(new Error(`the ${role} process ended by itself (${signal ?? `status ${code}`})`));
    });
  }

  open(system, url) {
    return this.#send({ kind: 'open', name: system, args: [url] });
  }

  /** Calls a method of the system (see `systems/index.js`) in the process. */
  call(method, ...args) {
    return this.#send({ kind: 'method', name: method, args });
  }

  /** Calls `exported(system, ...args)` in the process. The scenario's file, or `steps.js`, must export it. */
  run(exported, ...args) {
    return this.#send({ kind: 'function', module: this.#scenario, name: exported.name, args });
  }

  /** On SIGTERM the process closes the system in good order, as an application would. */
  kill(signal) {
    this.#ending = true;
    this.#child.kill(signal);
    return this.#exited;
  }

  /** Ends it at once, leaving it time only to write its profile. */
  async close() {
    this.#ending = true;
    const timer = setTimeout(() => this.#child.kill('SIGKILL'), 20_000);
    if (this.#child.connected) this.#child.disconnect();
    await this.#exited;
    clearTimeout(timer);
  }

  #send(message) {
    return new Promise((resolve, reject) => {
      const id = ++this.#lastCall;
      this.#calls.set(id, { resolve, reject });
      this.#child.send({ id, ...message }, (error) => error && reject(error));
    });
  }
}
