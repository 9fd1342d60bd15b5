import { stat } from 'node:fs/promises';
import { sleep } from '../base/clock.js';
import { messageOf } from '../base/errors.js';
import type { Store } from '../store/store.js';

/** Polling sees every way of saving, also by rename, through a link or in a container's mount. */
const POLL_INTERVAL = 150;

/** Notices when a daemon's files are saved. Make it before reading them, so that no save falls in between. */
export class FileFollower {
  private asked = false;

  private constructor(
    private readonly paths: string[],
    private loaded: string,
  ) {}

  static async of(paths: string[]): Promise<FileFollower> {
    return new FileFollower(paths, await versionOf(paths));
  }

  /** Has it reload whether or not a file has changed. */
  readonly ask = (): void => {
    this.asked = true;
  };

  /** Calls `reload` after each save until `signal` aborts. A mistake is logged, and what was running goes on. */
  async follow({ clock, log }: Store, signal: AbortSignal, reload: () => Promise<string>): Promise<void> {
    for (let seen = this.loaded; !signal.aborted; await sleep(clock, POLL_INTERVAL, signal)) {
      const earlier = seen;
      seen = await versionOf(this.paths);
      // A file that is still changing may be half written.
      if ((seen === this.loaded && !this.asked) || seen !== earlier) continue;
      [this.loaded, this.asked] = [seen, false];
      try {
        log.info({}, `Reloaded ${await reload()}`);
      } catch (error) {
        if (!signal.aborted) log.error({}, `Not reloaded: ${messageOf(error)}`);
      }
    }
  }
}

async function versionOf(paths: string[]): Promise<string> {
  const statuses = await Promise.all(paths.map((path) => stat(path).catch(() => undefined)));
  return statuses.map((status) => (status?.isFile() ? `${status.ino} ${status.size} ${status.mtimeMs}` : '')).join();
}
