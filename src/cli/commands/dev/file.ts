import { stat } from 'node:fs/promises';
import { sleep } from '../../../base/clock.js';
import { messageOf } from '../../../base/errors.js';
import type { Project } from '../../../config/project/project.js';
import type { Store } from '../../../store/store.js';
import { applyAndLog, readApplicable, withFileWork } from '../../file.js';
import type { WorkRequest } from './work.js';

/** Polling sees every way of saving, also by rename, through a link or in a container's mount. */
const POLL_INTERVAL = 150;

/** The ajc.yaml of `dev -f`. */
export class DevFile {
  private constructor(
    private readonly path: string,
    private readonly given: WorkRequest,
    private readonly version: string,
    private readonly project: Project,
    /** What the command line asked of the worker, with the file's handlers and queues. */
    readonly request: WorkRequest,
  ) {}

  static async read(path: string, given: WorkRequest): Promise<DevFile> {
    const version = await versionOf(path);
    const project = await readApplicable(path, {});
    const { module, queues } = await withFileWork(project, given);
    return new DevFile(path, given, version, project, { ...given, module, fileQueues: queues });
  }

  /** Prunes only a server of `dev`'s own, since another may be a real system. */
  apply(store: Store, ownServer: boolean, signal: AbortSignal): Promise<void> {
    return applyAndLog(store, this.project, { prune: ownServer && this.project.name() !== undefined }, signal);
  }

  /** Calls `reload` after each save until `signal` aborts. A mistake is logged, and what was running goes on. */
  async follow(store: Store, signal: AbortSignal, reload: (saved: DevFile) => Promise<void>): Promise<void> {
    let loaded = this.version;
    for (let seen = loaded; !signal.aborted; await sleep(store.clock, POLL_INTERVAL, signal)) {
      const earlier = seen;
      seen = await versionOf(this.path);
      // A file that is still changing may be half written.
      if (seen === loaded || seen !== earlier) continue;
      loaded = seen;
      try {
        await reload(await DevFile.read(this.path, this.given));
        store.log.info({}, `Reloaded ${this.project.file}`);
      } catch (error) {
        if (!signal.aborted) store.log.error({}, `Not reloaded: ${messageOf(error)}`);
      }
    }
  }
}

async function versionOf(path: string): Promise<string> {
  const status = await stat(path).catch(() => undefined);
  return status?.isFile() ? `${status.ino} ${status.size} ${status.mtimeMs}` : '';
}
