import { PerformanceObserver } from 'node:perf_hooks';
import { getHeapSpaceStatistics, setFlagsFromString } from 'node:v8';
import type { Store } from '../store/store.js';

/** With fewer the heap is small anyway, and collecting sooner would only slow a burst. */
const MANY_SCHEDULES = 20_000;
/** How far the old heap may grow past what the last collection left. V8's own choice is up to 300. */
const GROWING_PERCENT = 20;
/** The size at which the young heap stops growing. That is Node 20's own; later releases go up to 128 MB. */
const YOUNG_HEAP = 32 * 1024 * 1024;

/** Call it before the schedules are loaded: that grows the young heap, which no flag shrinks. */
export async function fitHeapToSchedules(store: Store): Promise<void> {
  const bucket = await store.streams.status(store.layout.configuration.name).catch(() => undefined);
  if ((bucket?.subjects ?? 0) >= MANY_SCHEDULES) keepHeapTight();
}

/**
 * Has V8 collect garbage sooner than it would on a host with memory to spare. It sets no limit, so any number of
 * schedules still fits. The flags hold for the whole process, so this is not for the library, nor beside users' handlers.
 */
function keepHeapTight(): void {
  const given = [...process.execArgv, process.env.NODE_OPTIONS].join(' ').replaceAll('_', '-');
  if (!given.includes('--heap-growing-percent')) setFlagsFromString(`--heap-growing-percent=${GROWING_PERCENT}`);
  if (given.includes('semi-space')) return;

  // V8 reads the young heap's greatest size only at its start, but the factor each time that it grows.
  let growing = true;
  new PerformanceObserver(() => {
    const young = getHeapSpaceStatistics().find(({ space_name }) => space_name === 'new_space');
    // Not its size, which counts the second half only while that is in use.
    const half = young ? young.space_used_size + young.space_available_size : 0;
    const small = half < (0.7 * YOUNG_HEAP) / 2;
    if (small !== growing) setFlagsFromString(`--semi-space-growth-factor=${small ? 2 : 1}`);
    growing = small;
  }).observe({ entryTypes: ['gc'] });
}
