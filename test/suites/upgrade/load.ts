import { setTimeout as sleep } from 'node:timers/promises';
import type { Client, TaskInput } from '../../../src/index.js';
import { atEnd } from '../../support/overlap.js';

const TASKS: TaskInput[] = [
  { type: 'plain' },
  { type: 'plain', priority: 'high' },
  { type: 'plain', priority: 'low', onSuccess: 'follow-up' },
  { type: 'flaky', backoff: 'fixed:1s' },
  { type: 'delayed', delay: '3s' },
  { type: 'keyed', key: 'deduped', delay: '300ms' },
  { type: 'keyed', key: 'replaced', keyMode: 'replace', delay: '150ms' },
];

export const WORKFLOW = {
  name: 'diamond',
  steps: [
    { name: 'top', type: 'plain' },
    { name: 'left', type: 'flaky', needs: ['top'], backoff: 'fixed:500ms' },
    { name: 'right', type: 'plain', needs: ['top'], delay: '1s' },
    { name: 'bottom', type: 'plain', needs: ['left', 'right'] },
  ],
};

/** Enqueues tasks of every kind and starts workflows, through each producer in turn, until it is stopped. */
export function startLoad(producers: Record<string, Client>) {
  /** The version of its producer, by the id of each task and run. */
  const accepted = new Map<string, string>();
  let stopped = false;
  const running = (async () => {
    for (let round = 0; !stopped; round++) {
      for (const [version, { tasks, workflows }] of Object.entries(producers)) {
        const made = await Promise.all([
          ...TASKS.map((task) => tasks.enqueue({ ...task, tags: [`round-${round}`] })),
          ...(round % 3 === 0 ? [workflows.run(WORKFLOW.name)] : []),
        ]);
        for (const { id, duplicate } of made) if (!duplicate) accepted.set(id, version);
        await sleep(150);
      }
    }
  })();
  // A failure is reported by `stop`.
  running.catch(() => {});
  const stop = () => {
    stopped = true;
    return running;
  };
  atEnd(stop);
  return { accepted, stop };
}
