import { SingleFlight } from '../../base/async.js';
import { allQueueStatus, type Queue } from '../../lifecycle/queue-status.js';
import { hintIn } from '../../model/namespace.js';
import { SCHEDULER_ELECTION } from '../../store/layout.js';
import type { Store } from '../../store/store.js';
import { type Info, listProcesses, type Process, readInfo } from '../info.js';
import type { Catalog } from '../schedules/catalog.js';
import { statusOfAll } from '../schedules/read.js';
import { Activity, type Chart } from './activity.js';
import { Checkup, type Concern } from './checkup.js';

const NEXT_RUNS = 50;
/** Of checking a few hundred schedules, for one list. */
const MOST_ROUNDS = 8;
const CONCERNS_OF_A_KIND = 20;

export interface Overview {
  /** Gravest first. */
  concerns: Concern[];
  concernsOmitted: number;
  leaders: Info['leaders'];
  processes: Process[];
  queues: Queue[];
  taskCount: number;
  schedules: { total: number; paused: number; invalid: number; checked: number };
  nextRuns: { schedule: string; time: number }[];
  chart: Chart;
}

/** Reads how the whole system stands, at a cost that does not grow with the number of tasks. */
export class Overseer {
  private readonly activity: Activity;
  private readonly checkup: Checkup;
  private readonly checking = new SingleFlight<void>();
  private readonly reading = new SingleFlight<Omit<Overview, 'chart'>>();

  constructor(
    private readonly store: Store,
    private readonly catalog: Catalog,
  ) {
    this.activity = new Activity(store);
    this.checkup = new Checkup(store, catalog);
  }

  /** `window` is how far back the chart goes. Callers at the same time share one reading. */
  async read(window: number): Promise<Overview> {
    return { ...(await this.reading.run('', () => this.gather())), chart: this.activity.chart(window) };
  }

  /** How the last run of each schedule went. Among very many it has seen only `checked`, and more at each call. */
  async outcomes(): Promise<Pick<Checkup, 'checked' | 'factsOf'>> {
    for (let round = 0; round < MOST_ROUNDS; round++) {
      await this.advance();
      if (this.checkup.checked >= this.catalog.all.length) break;
    }
    return this.checkup;
  }

  private advance(): Promise<void> {
    return this.checking.run('', async () => {
      await this.catalog.sync();
      await this.checkup.advance(await this.activity.catchUp());
    });
  }

  private async gather(): Promise<Omit<Overview, 'chart'>> {
    const { store, catalog, checkup } = this;
    await this.advance();
    const [{ leaders, tasks }, processes, queues, soonest] = await Promise.all([
      readInfo(store),
      listProcesses(store),
      allQueueStatus(store),
      statusOfAll(store, catalog.soonest(NEXT_RUNS)),
    ]);
    const total = catalog.all.length;
    const paused = catalog.all.filter(({ record }) => record.paused).length;
    const leaderless = total > paused && !leaders.some(({ election }) => election === SCHEDULER_ELECTION);
    const all = [
      ...(leaderless ? [noLeader(this.store)] : []),
      ...checkup.concerns(),
      ...queues.flatMap(concernsOfQueue),
    ];
    const seen = new Map<string, number>();
    const concerns = all.filter(({ kind }) => {
      const before = seen.get(kind) ?? 0;
      seen.set(kind, before + 1);
      return before < CONCERNS_OF_A_KIND;
    });
    return {
      concerns,
      concernsOmitted: all.length - concerns.length,
      leaders,
      processes,
      queues,
      taskCount: tasks.entries,
      schedules: { total, paused, invalid: catalog.invalid.length, checked: checkup.checked },
      nextRuns: soonest
        .flatMap(({ stored, next }) => next.map((time) => ({ schedule: stored.record.name, time })))
        .sort((a, b) => a.time - b.time)
        .slice(0, NEXT_RUNS),
    };
  }
}

function noLeader({ layout }: Store): Concern {
  const message = 'No scheduler leads, so no schedule fires: start one with "ajc scheduler"';
  return { kind: 'no_leader', message: hintIn(layout.namespace, message) };
}

/** A Go worker has no heartbeat, and shows only by the tasks that it is running. */
function concernsOfQueue({ name, ready, running, workers, paused, fault }: Queue): Concern[] {
  if (fault) return [{ kind: 'queue_faulty', queue: name, message: `Q${fault.slice(1)}` }];
  if (ready === 0 || running > 0 || workers > 0 || paused) return [];
  const message = `Queue ${name} has ${ready} ready ${ready === 1 ? 'task' : 'tasks'} and no worker`;
  return [{ kind: 'queue_without_worker', queue: name, message }];
}
