import { expect, test, vi } from 'vitest';
import { systemClock } from '../../src/base/clock.js';
import { MAX_SERIES, PrometheusMeter } from '../../src/monitor/metrics.js';

const lines = async (meter) => (await meter.scrape()).split('\n');

test("each kind of metric comes out under its exact name, beside the process's", async () => {
  const meter = new PrometheusMeter();
  meter.add('queue_enqueue_count', { queue: 'A' });
  for (const amount of [2, -1, Number.NaN]) meter.add('queue_enqueue_count', { queue: 'A' }, amount);
  meter.add('handler_busy_count', {}, 3);
  meter.add('handler_busy_count', {}, -1);
  meter.record('handler_runtime', { queue: 'A', type: 'a"b' }, 0.5);
  meter.record('task_scheduler_lag_seconds', {}, 0.002);
  expect(await lines(meter)).toEqual(
    expect.arrayContaining([
      'choria_asyncjobs_queue_enqueue_count{queue="A"} 3',
      'choria_asyncjobs_task_update_error_total 0',
      'choria_asyncjobs_handler_busy_count 2',
      'choria_asyncjobs_handler_runtime_sum{queue="A",type="a\\"b"} 0.5',
      'choria_asyncjobs_task_scheduler_lag_seconds_bucket{le="0.001"} 0',
      'choria_asyncjobs_task_scheduler_lag_seconds_bucket{le="3600"} 1',
      expect.stringMatching(/^process_resident_memory_bytes \d+/),
    ]),
  );
});

test('a gauge that was never set is absent, not 0', async () => {
  expect(await new PrometheusMeter().scrape()).not.toContain('task_scheduler_paused');
});

test('series past the cap share "other", until the metric is cleared', async () => {
  const meter = new PrometheusMeter();
  const add = (type) => meter.add('handler_error_total', { queue: 'A', type });
  const series = async () => (await lines(meter)).filter((line) => line.startsWith('choria_asyncjobs_handler_error'));
  for (let index = 0; index < MAX_SERIES + 5; index++) add(`t${index}`);
  add('t0');
  const capped = await series();
  expect(capped).toHaveLength(MAX_SERIES + 1);
  expect(capped[0]).toContain('{queue="A",type="t0"} 2');
  expect(capped.at(-1)).toContain('{queue="other",type="other"} 5');
  meter.clear('handler_error_total');
  add('fresh');
  expect(await series()).toEqual(['choria_asyncjobs_handler_error_total{queue="A",type="fresh"} 1']);
});

test('collectors run once for concurrent scrapes, and no more once removed', async () => {
  const meter = new PrometheusMeter();
  const collect = vi.fn(async () => {
    await new Promise(setImmediate);
    meter.record('queue_ready_tasks', { queue: 'A' }, 7);
  });
  const remove = meter.beforeScrape(collect);
  for (const text of await Promise.all([meter.scrape(), meter.scrape()])) expect(text).toContain('{queue="A"} 7');
  await meter.scrape();
  remove();
  await meter.scrape();
  expect(collect).toHaveBeenCalledTimes(2);
});

test('a collector that throws or hangs does not stop the scrape', async () => {
  const meter = new PrometheusMeter({
    ...systemClock,
    setTimer: (delay, ring) => systemClock.setTimer(delay / 100, ring),
  });
  meter.beforeScrape(() => JSON.parse('{'));
  meter.beforeScrape(() => new Promise(() => {}));
  meter.beforeScrape(() => meter.record('queue_paused', { queue: 'A' }, 1));
  expect(await lines(meter)).toContain('choria_asyncjobs_queue_paused{queue="A"} 1');
});
