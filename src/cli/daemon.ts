import { isatty } from 'node:tty';
import type { Command } from 'commander';
import { stopper, unlessAborted } from '../base/async.js';
import { systemClock } from '../base/clock.js';
import { SECOND } from '../base/duration.js';
import { AjcError, hasCode, messageOf } from '../base/errors.js';
import { describeStall, Health } from '../base/health.js';
import type { Logger } from '../base/logger.js';
import { connectionFault, logConnected } from '../client/connection.js';
import { type ConnectOptions, openStore } from '../client/open.js';
import { loggerIn } from '../model/namespace.js';
import { createLogger, type LoggerOptions } from '../monitor/logger.js';
import type { PrometheusMeter } from '../monitor/metrics.js';
import { parseMonitorAddress, startMonitor } from '../monitor/server.js';
import type { Store } from '../store/store.js';
import { connectOptionsOf, loggerOptionsOf } from './globals.js';

/** How long a hurried daemon has for its last writes. */
const HURRIED_LIMIT = 6 * SECOND;
/** One Ctrl-C arrives twice within this time under npm, which passes on what the terminal has already sent. */
const ECHO = 200;

export interface DaemonOptions {
  /** The value of `--monitor`. */
  monitor?: string;
  /** Collect metrics even without a monitor. */
  metrics?: boolean;
  /** The format when `--log-format` names none. */
  logFormat?: LoggerOptions['format'];
}

/** What a long-running command works with. */
export interface Daemon {
  readonly log: Logger;
  readonly meter: PrometheusMeter | undefined;
  /** Aborts at the first SIGTERM or SIGINT, or `stop()`: finish in good order. */
  readonly signal: AbortSignal;
  /** Aborts at the second: give up whatever is still running. */
  readonly hurry: AbortSignal;
  stop(): void;
  /** Waits for the broker for as long as it takes. The store is closed when the daemon ends. */
  connect(options?: ConnectOptions): Promise<Store>;
  /** From now on `/readyz` says ready, while the connection is up, nothing is stalled and `obstacle` gives no reason against it. */
  ready(obstacle?: () => string | undefined): void;
}

/**
 * Runs `work` until it returns, which it should do once `signal` has aborted. Check the command's options before
 * `connect()`, so that a mistake is not hidden behind a wait for the broker.
 */
export async function runDaemon(
  command: Command,
  options: DaemonOptions,
  work: (daemon: Daemon) => Promise<unknown>,
): Promise<void> {
  const logging = loggerOptionsOf(command);
  const logger = createLogger({ ...logging, format: logging.format ?? options.logFormat });
  const log = loggerIn(connectOptionsOf(command).namespace, logger);
  const address = options.monitor === undefined ? undefined : parseMonitorAddress(options.monitor);
  const { stop, hurry } = followSignals(log);
  const { signal } = stop;
  // A handler's forgotten promise must not take the other tasks down with it.
  process.on('unhandledRejection', (error) => log.error({ err: error }, `Unhandled rejection: ${messageOf(error)}`));

  const health = new Health(log, systemClock);
  let store: Store | undefined;
  let findObstacle = (): string | undefined => 'starting';
  const readiness = (): { ready: boolean; reason?: string } => {
    if (signal.aborted) return { ready: false, reason: 'stopping' };
    const [stall] = health.stalls().filter(({ partial }) => !partial);
    const reason = stall
      ? describeStall(stall)
      : store
        ? (connectionFault(store) ?? findObstacle())
        : 'not connected to NATS';
    return { ready: reason === undefined, reason };
  };
  const meter = address || options.metrics ? new (await import('../monitor/metrics.js')).PrometheusMeter() : undefined;
  meter?.beforeScrape(() => {
    meter.clear('stalled_seconds');
    for (const { attempt, cause, seconds } of health.stalls())
      meter.record('stalled_seconds', { attempt, cause }, seconds);
  });
  const monitor = address && meter && (await startMonitor({ address, meter, ready: readiness }));
  if (monitor) log.info({}, `Serving /metrics, /healthz and /readyz on ${monitor.url}`);

  const connect = async (given = connectOptionsOf(command)): Promise<Store> => {
    store = await unlessAborted(openStore({ ...given, wait: true, signal, logger }, meter, health), signal);
    if (!store) throw new AjcError('unavailable', 'stopped while waiting for the broker');
    logConnected(store);
    return store;
  };
  const ready: Daemon['ready'] = (obstacle = () => undefined) => {
    findObstacle = obstacle;
  };
  try {
    await work({ log, meter, signal, hurry: hurry.signal, stop: () => stop.abort(), connect, ready });
  } catch (error) {
    const interrupted = signal.aborted && (hasCode(error, 'unavailable') || error === signal.reason);
    if (!interrupted) throw error;
  } finally {
    await Promise.all([store?.close(), monitor?.close()]);
  }
  log.info({}, 'Stopped');
}

function followSignals(log: Logger): { stop: AbortController; hurry: AbortController } {
  const stop = stopper();
  const hurry = stopper();
  let lastAt = -Infinity;
  const receive = (name: NodeJS.Signals): void => {
    if (isatty(0) && performance.now() - lastAt < ECHO) return;
    lastAt = performance.now();
    if (hurry.signal.aborted) process.exit(1);
    if (!stop.signal.aborted) {
      log.info({}, `Stopping on ${name}; a second signal stops at once`);
      stop.abort();
      return;
    }
    log.warn({}, `Stopping at once on ${name}`);
    hurry.abort();
    setTimeout(() => process.exit(1), HURRIED_LIMIT);
  };
  process.on('SIGINT', receive).on('SIGTERM', receive);
  return { stop, hurry };
}
