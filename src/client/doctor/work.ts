/** Checks that tasks can run. */

import { inParallel } from '../../base/async.js';
import { hasReason } from '../../base/errors.js';
import { type Queue, queueStatus } from '../../lifecycle/queue-status.js';
import { isFinished } from '../../model/task.js';
import type { Store } from '../../store/store.js';
import { describeLimits, fullness } from '../../store/stream-status.js';
import { asStray, SETTLING } from '../../upkeep/stray.js';
import { queuesOfSchedule } from '../workflows/queues.js';
import { fault, limitedTo, ok, some, type Verdict, warning } from './finding.js';
import type { ScheduleSample } from './scheduling.js';
import { NEARLY_FULL } from './storage.js';

export async function checkWorkers(
  store: Store,
  { entries, workflows }: ScheduleSample,
  limit: number,
): Promise<Verdict[]> {
  const [existing, beats] = await Promise.all([store.queues.names(), store.processes.list()]);
  const served = new Set(beats.flatMap(({ process }) => process.queues ?? []));
  // A schedule's queue does not exist until its first task.
  const awaited = entries.flatMap(({ stored }) => {
    if (!stored || stored.record.paused) return [];
    const { workflow: name } = stored.record;
    if (name === undefined) return queuesOfSchedule(stored.record);
    return workflows.has(name) ? queuesOfSchedule(stored.record, workflows.get(name)) : [];
  });
  const unserved = [...new Set([...existing, ...awaited])].filter((name) => !served.has(name));

  const verdicts: Verdict[] = [];
  await inParallel(existing.slice(0, limit), 16, async (name) => {
    const [{ lanes, outage }, record] = await Promise.all([store.queues.survey(name), store.queues.records.get(name)]);
    const trouble = outage ?? record.fault ?? lanes.find((lane) => lane.fault)?.fault;
    const fix = outage ? 'bring back the NATS servers that are down' : 'mend what that error names';
    if (trouble) verdicts.push(fault(trouble.message, fix));
    const full = lanes.find(({ stream }) => !stream.discardOld && fullness(stream) >= NEARLY_FULL)?.stream;
    const advice = `let workers catch up, or raise the limit with "ajc queue configure ${name}"`;
    if (full)
      verdicts.push(
        warning(`queue ${name} is full or nearly so (${describeLimits(full)}), and then refuses tasks`, advice),
      );
  });
  const stalled: string[] = [];
  const idle: string[] = [];
  await inParallel(unserved.slice(0, limit), 16, async (name) => {
    const queue = await queueStatus(store, name, []);
    if (queue?.paused || queue?.fault) return;
    if (queue && isStalled(queue)) stalled.push(`${name} (${queue.ready} ready)`);
    else idle.push(name);
  });

  const fix = 'start "ajc worker --queue <name>" with handlers for its tasks';
  if (stalled.length > 0) verdicts.push(fault(`queues whose tasks no worker takes: ${some(stalled.sort())}`, fix));
  if (idle.length > 0) {
    const advice = `${fix}, unless a Go worker serves it: those cannot be seen`;
    verdicts.push(warning(`queues with no ajc worker: ${some(idle.sort())}`, advice));
  }
  if (verdicts.length === 0) verdicts.push(ok('every queue has a worker, or is paused'));
  return limitedTo(unserved.length > limit && `${limit} of ${unserved.length} queues with no worker`, verdicts);
}

/** Not even a Go worker, which sends no heartbeat, is taking from it. */
function isStalled({ running, oldestReadyAge = 0 }: Queue): boolean {
  return running === 0 && oldestReadyAge > SETTLING;
}

export async function checkTasks(store: Store, limit: number): Promise<Verdict[]> {
  const settledBy = (await store.streams.time()) - SETTLING;
  const { messages = 0, lastSequence = 0 } = (await store.streams.status(store.layout.tasks.name)) ?? {};
  const complete = messages <= limit;
  const strays: string[] = [];
  let seen = 0;
  for await (const batch of store.tasks.scan(complete ? 0 : lastSequence - limit, lastSequence)) {
    seen += batch.length;
    const open = batch.filter(({ record, time }) => !isFinished(record.state) && time <= settledBy);
    await inParallel(open, 32, async (task) => {
      const stray = await asStray(store, task).catch((error: unknown) => {
        if (!hasReason(error, 'queue_offline')) throw error;
      });
      if (stray) strays.push(task.record.id);
    });
  }
  return limitedTo(!complete && `the newest ${seen} of ${messages} tasks`, [
    strays.length === 0
      ? ok(`${seen} task(s), none left without a place in a queue`)
      : fault(
          `unfinished tasks that are in no queue: ${some(strays.sort())}`,
          'keep a scheduler or a worker running: it enqueues such a task, or ends it with the reason',
        ),
  ]);
}
