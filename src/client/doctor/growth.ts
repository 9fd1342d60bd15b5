/** What the stored tasks will come to cost the server, if tasks go on finishing at the present rate. */
import { DAY, formatDuration, MINUTE } from '../../base/duration.js';
import { formatSize } from '../../base/text.js';
import { retentionOf } from '../../lifecycle/pruner.js';
import { ENDINGS, type Ending, endingOf } from '../../model/retention.js';
import { allowanceFor, nameOfAllowance } from '../../store/allowance.js';
import type { Store } from '../../store/store.js';
import type { StreamStatus } from '../../store/streams.js';
import type { StoredTask } from '../../store/tasks.js';
import { ok, type Verdict, warning } from './finding.js';

/** What the server holds in memory for each stored task, in bytes. */
const MEMORY_PER_TASK = 350;
/** Fewer tasks than this tell no rate. */
const FEWEST = 1000;
const MANY = 10_000_000;
const SAMPLES = 10;
const SAMPLE_WIDTH = 50;
/** Where nothing limits the tasks, the projection is for this far ahead. */
const HORIZON = 365 * DAY;
/** A rate that has held for less than this may be a burst, and draws no warning. */
const STEADY = 10 * MINUTE;
const FIX = 'keep fewer finished tasks, as with "ajc task configure --completed-retention 1d" or --max-completed';

export async function checkGrowth(store: Store): Promise<Verdict[]> {
  const stream = await store.streams.status(store.layout.tasks.name);
  if (!stream || stream.messages < FEWEST) return [];
  const retention = await retentionOf(store);
  const ages = ENDINGS.map((ending) => retention[ending].age || stream.maxAge);
  // Pruning has thinned out whatever is older.
  const { finished, span } = await finishedWithin(store, stream, Math.min(DAY, ...ages.filter(Boolean)));
  const perDay = ((finished.completed + finished.failed) / span) * DAY;
  if (perDay === 0) return [];

  const keptOf = (ending: Ending, index: number): number =>
    Math.min(retention[ending].count || Infinity, (finished[ending] / span) * (ages[index] || HORIZON));
  const size = stream.bytes / stream.messages;
  const fitting = Math.min(stream.maxMessages || Infinity, (stream.maxBytes || Infinity) / size);
  const tasks = Math.min(
    fitting,
    ENDINGS.map(keptOf).reduce((a, b) => a + b),
  );
  const bytes = tasks * size;
  const memory = formatSize(Math.round(tasks * MEMORY_PER_TASK + (stream.memory ? bytes : 0)));
  const cost = `${memory} of memory${stream.memory ? '' : ` and ${formatSize(Math.round(bytes))} of disk`}`;
  const endless = ENDINGS.some((ending, index) => finished[ending] > 0 && !ages[index] && !retention[ending].count);
  const rate = `at the rate of the last ${formatDuration(Math.round(span / MINUTE) * MINUTE)}, about ${roughly(perDay)} tasks a day`;
  const message = `${rate}, ${endless ? 'a year will add' : 'the retention keeps'} ${roughly(tasks)}, which take ${cost} on each replica`;
  if (span < STEADY) return [ok(message)];

  const allowance = allowanceFor(await store.streams.allowances(), stream.replicas);
  const limit = allowance?.[stream.memory ? 'memory' : 'disk'].limit ?? Infinity;
  if (allowance && bytes * (allowance.tier === undefined ? stream.replicas : 1) > limit) {
    return [warning(`${message}; ${nameOfAllowance(allowance)} may keep only ${formatSize(limit)}`, FIX)];
  }
  return [tasks > MANY ? warning(message, FIX) : ok(message)];
}

function roughly(count: number): string {
  return Math.round(Number(count.toPrecision(2))).toLocaleString('en-US');
}

/** Estimates how many tasks finished lately from a few samples. `span` is shorter than `period` on a young store. */
async function finishedWithin(
  store: Store,
  stream: StreamStatus,
  period: number,
): Promise<{ finished: Record<Ending, number>; span: number }> {
  const now = store.clock.now();
  const oldest = await firstAfter(store, 0);
  let after = stream.firstSequence - 1;
  for (let until = stream.lastSequence; after < until; ) {
    const middle = Math.floor((after + until) / 2);
    const task = await firstAfter(store, middle);
    if (task && task.time < now - period) after = task.sequence;
    else until = middle;
  }
  const finished = { completed: 0, failed: 0 };
  const step = Math.max(SAMPLE_WIDTH, Math.ceil((stream.lastSequence - after) / SAMPLES));
  for (; after < stream.lastSequence; after += step) {
    const weight = Math.max(1, Math.min(step, stream.lastSequence - after) / SAMPLE_WIDTH);
    for await (const batch of store.tasks.scanStretch({ after, until: after + SAMPLE_WIDTH }, stream.messages)) {
      for (const ending of batch.map(({ record }) => endingOf(record.state))) if (ending) finished[ending] += weight;
    }
  }
  return { finished, span: Math.min(period, Math.max(MINUTE, now - (oldest?.time ?? now))) };
}

async function firstAfter(store: Store, sequence: number): Promise<StoredTask | undefined> {
  for await (const [task] of store.tasks.scan(sequence)) if (task) return task;
  return undefined;
}
