import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { TODAY } from '../../release/build.js';
import { memoryLogger } from '../../support/client.js';
import { until } from '../../support/wait.js';
import { release, startGuardedBroker } from './release.js';

test.each([
  ['the release', "today's code"],
  ["today's code", 'the release'],
])("keys hold under the release's permissions while %s does upkeep and %s works", async (keeper) => {
  const broker = await startGuardedBroker();
  const logger = memoryLogger();
  const admin = await TODAY.connect({ ...broker.as('admin'), logger });
  const [upkeep, work] = keeper === 'the release' ? [release, TODAY] : [TODAY, release];
  await (await upkeep.connect(broker.as('scheduler'))).scheduler();
  // Only upkeep releases a delayed task, so the scheduler leads it by then.
  await admin.tasks.enqueue({ type: 'ping', delay: 100 });
  await until(async () => (await admin.queues.get('DEFAULT')).ready === 1);
  const running = { limited: 0, queued: 0 };
  const most = { ...running };
  async function job({ type }) {
    most[type] = Math.max(most[type], ++running[type]);
    await sleep(300);
    running[type]--;
  }
  await (await work.connect(broker.as('worker'))).worker({ handlers: { limited: job, queued: job, ping() {} } });

  const queued = { type: 'queued', key: 'k', keyMode: 'queue' } as const;
  const tasks = await Promise.all([1, 2, 3].map(() => admin.tasks.enqueue({ type: 'limited', concurrencyKey: 'a' })));
  tasks.push(await admin.tasks.enqueue(queued));
  await until(() => most.queued);
  tasks.push(await admin.tasks.enqueue(queued));
  for (const { id } of tasks) expect((await admin.tasks.wait(id)).state).toBe('complete');
  expect(most).toEqual({ limited: 1, queued: 1 });
  expect(logger.lines.join('\n')).toContain('concurrencyKey will not hold until these processes are upgraded');
});
