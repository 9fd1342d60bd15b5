import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect } from 'vitest';
import { startSystem } from '../../support/client.js';
import { startAjc } from '../../support/process.js';
import { tempDirectory } from '../../support/temp.js';
import { eventually } from '../../worker/setup.js';

const HANDLERS = fileURLToPath(new URL('journal-handlers.js', import.meta.url));

/** One run of a handler, by its own account. `first` and `last` are line numbers, so no clock is involved. */
interface Run {
  task: string;
  worker: number;
  first: number;
  last: number;
  ended: boolean;
}

/** Starts `ajc worker` processes with the handlers of journal-handlers.js, and reads what those really did. */
export function openJournal(defaultUrl: string) {
  const directory = tempDirectory({ journal: '' });
  const runs = (task?: { id: string }): Run[] => {
    const found = new Map<string, Run>();
    const lines = readFileSync(join(directory, 'journal'), 'utf8').split('\n').slice(0, -1);
    for (const [index, line] of lines.entries()) {
      const [event, run, id, worker] = line.split(' ') as [string, string, string, string];
      const first = found.get(run)?.first ?? index;
      found.set(run, { task: id, worker: Number(worker), first, last: index, ended: event === 'end' });
    }
    return [...found.values()].filter((run) => !task || run.task === task.id);
  };
  const spawnWorker = (flags: string[] = [], url = defaultUrl) =>
    startAjc(['worker', '--handlers', HANDLERS, ...flags], { url, env: { JOURNAL: directory } });
  return {
    runs,
    spawnWorker,
    async startWorker(flags: string[] = [], url = defaultUrl) {
      const worker = spawnWorker(flags, url);
      await eventually(() => worker.output.stderr.includes('Working on'));
      return worker;
    },
    started: (count: number) => eventually(() => runs().length >= count),
    openGate: () => writeFileSync(join(directory, 'open'), ''),
    /** No run gave a sign of life after the next had started. */
    expectOneAtATime() {
      const all = runs();
      expect(all.filter((run, index) => run.last > (all[index + 1]?.first ?? Infinity))).toEqual([]);
    },
  };
}

/** A server with a `DEFAULT` queue that would wait an hour for an ack, and a journal. */
export async function startJournalled(limits = {}) {
  const system = await startSystem({ metrics: true });
  await system.ajc.queues.add({ name: 'DEFAULT', runTime: '1h', ...limits });
  return { ...system, ...openJournal(system.server.url) };
}

/** Has this process lead upkeep, so that there is somebody to take tasks back whatever befalls the workers. */
export async function leadUpkeep({ ajc, raw }) {
  await ajc.worker({ handlers: { '': () => {} }, queues: ['OTHER'] });
  await eventually(() => raw.last('KV_CHORIA_AJ_ELECTIONS', '$KV.CHORIA_AJ_ELECTIONS.ajc_upkeep'));
}
