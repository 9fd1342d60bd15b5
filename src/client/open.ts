import type { Clock } from '../base/clock.js';
import type { Health } from '../base/health.js';
import type { Logger } from '../base/logger.js';
import { type ConnectionOptions, resolveConnection } from '../config/connection.js';
import { actingAs } from '../lifecycle/acting-as.js';
import { evictorOf } from '../lifecycle/pruner.js';
import type { Meter } from '../model/meter.js';
import { chooseNamespace, loggerIn } from '../model/namespace.js';
import { Store, type StoreOptions } from '../store/store.js';
import type { StorageOptions } from './types.js';

export interface ConnectOptions extends ConnectionOptions {
  /**
   * Keeps these schedules, queues, tasks and elections apart from the account's others. At most 32 lowercase letters,
   * digits and `-`. Default: `AJC_NAMESPACE`, then none. The empty string is none, whatever that variable says.
   */
  namespace?: string;
  /** Wait for the broker for as long as it takes, as a daemon should, rather than fail within seconds. */
  wait?: boolean;
  /** Ends that wait. */
  signal?: AbortSignal;
  /** Signs every task that is created: an ed25519 seed in hex, or the path of a file that holds one. */
  signingKey?: string;
  /** Refuses to run or return a task without a valid signature: a public key in hex, or the path of a file. */
  verifyingKey?: string;
  /** In text that ajc passes on, such as a follow-up's, mask values under keys with these words. Default: `password`, `token` and the like. */
  secretKeys?: readonly string[];
  /** The name to record with each change to a schedule. Default: `AJC_AUTHOR`, then this process's `user@host`. */
  author?: string;
  /** How to create the storage if it does not exist. What exists is left as it is. */
  storage?: StorageOptions;
  /** Default: nothing is logged. */
  logger?: Logger;
  clock?: Clock;
}

/** Reads what the options point to, connects, and creates any missing storage. */
export async function openStore(options: ConnectOptions, meter?: Meter, health?: Health): Promise<Store> {
  const { wait, signal, clock, logger, secretKeys } = options;
  const namespace = chooseNamespace(options.namespace);
  const log = logger && loggerIn(namespace, logger);
  const storeOptions: StoreOptions = { namespace, wait, signal, clock, log, meter, health, evictorOf, secretKeys };
  // Loaded only when asked for, because most commands need neither and must start quickly.
  if (options.signingKey || options.verifyingKey) {
    const { readSigningKey, readVerifyingKey } = await import('../config/signing-key.js');
    if (options.signingKey) storeOptions.signingKey = await readSigningKey(options.signingKey);
    if (options.verifyingKey) storeOptions.verifyingKey = await readVerifyingKey(options.verifyingKey);
  }
  if (options.storage) {
    const { parseInput, storageInput } = await import('../model/input.js');
    storeOptions.storage = parseInput(storageInput, options.storage);
  }
  const store = await Store.open(await resolveConnection(options), storeOptions);
  return options.author ? actingAs(store, options.author) : store;
}
