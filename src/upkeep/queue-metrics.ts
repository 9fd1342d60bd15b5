import { SECOND } from '../base/duration.js';
import { allQueueStatus, type Queue } from '../lifecycle/queue-status.js';
import type { Store } from '../store/store.js';

const GAUGES = [
  ['queue_ready_tasks', (queue: Queue) => (queue.offline ? undefined : queue.ready)],
  ['queue_running_tasks', (queue: Queue) => (queue.offline ? undefined : queue.running)],
  ['queue_waiting_tasks', (queue: Queue) => queue.waiting],
  ['queue_oldest_ready_seconds', (queue: Queue) => (queue.offline ? undefined : (queue.oldestReadyAge ?? 0) / SECOND)],
  ['queue_workers', (queue: Queue) => queue.workers],
  ['queue_paused', (queue: Queue) => Number(queue.paused)],
  ['queue_offline', (queue: Queue) => Number(queue.offline === true)],
] as const;

/** Reads the depth of every queue at each scrape. Returns a function that stops that. */
export function exportQueueMetrics(store: Store): () => void {
  const { meter } = store;
  return meter.beforeScrape(async () => {
    // A figure that cannot be read is left out rather than left stale.
    const queues = store.broker.connected ? await allQueueStatus(store).catch(() => []) : [];
    for (const [name, figureOf] of GAUGES) {
      meter.clear(name);
      for (const queue of queues) {
        const figure = figureOf(queue);
        if (figure !== undefined) meter.record(name, { queue: queue.name }, figure);
      }
    }
  });
}
