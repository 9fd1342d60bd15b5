import { onBeat } from '../base/beat.js';
import { Alarm } from '../base/clock.js';
import { SECOND } from '../base/duration.js';
import type { Store } from '../store/store.js';
import { hazardsOf } from '../store/stream-hazards.js';

const LOOK_INTERVAL = 5 * SECOND;

/**
 * What every scheduler and worker does for the storage, with no lease, since the storage may be unable to hold one. It
 * creates again any stream that has gone, and tells of limits that can cost a task. Resolves when `signal` aborts.
 */
export async function watchStorage(store: Store, signal: AbortSignal): Promise<void> {
  const { layout, streams, log } = store;
  const alarm = new Alarm(store.clock);
  const trouble = store.broker.health.track('check the storage');
  const notices = store.notices.listen('storage', alarm.ring);
  let told: string[] = [];
  const look = async (): Promise<void> => {
    await store.provisioning.check();
    const hazards = layout.streams.flatMap((stream) => {
      const seen = streams.lastSeen(stream.name);
      return seen ? hazardsOf(layout, stream, seen).map(({ problem, fix }) => `Stream ${problem}; ${fix}`) : [];
    });
    for (const hazard of hazards) if (!told.includes(hazard)) log.warn({}, hazard);
    told = hazards;
  };
  while (!signal.aborted) {
    if (store.broker.connected) await look().then(trouble.clear, (error) => signal.aborted || trouble.report(error));
    await alarm.sleep(onBeat(store.clock, LOOK_INTERVAL), signal);
  }
  trouble.drop();
  notices.close();
}
