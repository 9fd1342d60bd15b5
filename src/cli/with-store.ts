import type { Command } from 'commander';
import { messageOf } from '../base/errors.js';
import { type Logger, silentLogger } from '../base/logger.js';
import { logConnected } from '../client/connection.js';
import { type ConnectOptions, openStore } from '../client/open.js';
import type { Store } from '../store/store.js';
import { connectOptionsOf, loggerOptionsOf } from './globals.js';
import { masked, note } from './output.js';

/** A warning often comes just ahead of an error that says the same, so it is held back for this long. */
const WARNING_DELAY = 500;

/** Connects as the command line says, failing within seconds; runs `work`; and disconnects. */
export async function withStore<T>(
  command: Command,
  work: (store: Store) => Promise<T>,
  options: ConnectOptions = {},
): Promise<T> {
  const held = new Set<string>();
  const release = (): void => {
    for (const warning of held) note(masked(command, warning), 'warning');
    held.clear();
  };
  const logger = await chooseLogger(command, (warning) => {
    held.add(warning);
    setTimeout(release, WARNING_DELAY);
  });
  let store: Store | undefined;
  try {
    store = await openStore({ ...connectOptionsOf(command), logger, ...options });
    logConnected(store);
    return await work(store);
  } catch (error) {
    held.delete(messageOf(error));
    throw error;
  } finally {
    await store?.close();
    release();
  }
}

/** A full logger is slow to load, so a short command has one only when a logging option asks for it. */
async function chooseLogger(command: Command, warn: (message: string) => void): Promise<Logger> {
  const options = loggerOptionsOf(command);
  if (options.format || options.level) return (await import('../monitor/logger.js')).createLogger(options);
  const method = (first: unknown, message?: string): void => warn(message ?? String(first));
  const logger: Logger = { ...silentLogger, warn: method, error: method, child: () => logger };
  return logger;
}
