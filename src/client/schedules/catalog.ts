import { invalid } from '../../base/errors.js';
import { silentLogger } from '../../base/logger.js';
import { pastItsPause, pauseEndOf } from '../../cron/timeline.js';
import { type Arrangement, arrange, type ScheduleFacts } from '../../model/last-outcome.js';
import { idleMeter } from '../../model/meter.js';
import type { StoredSchedule } from '../../model/schedule.js';
import { Definitions } from '../../scheduler/definitions.js';
import type { Store } from '../../store/store.js';
import { MOST_PAGE_BYTES } from '../tasks/page.js';
import type { ScheduleFilter } from '../types.js';
import { matchesFilter } from './read.js';

export interface ScheduleSearch extends ScheduleFilter, Arrangement {
  /** Words that must each appear in the name, type, queue, expression or tags. */
  search?: string;
  /** In the order of names, only those after this one. In any other, how many to pass over. */
  after?: string;
  limit: number;
}

/** Every schedule in memory, for a process that is asked about them again and again. Call `sync` before reading. */
export class Catalog {
  private readonly definitions: Definitions;
  private sorted: StoredSchedule[] | undefined;
  /** When the first of their pauses ends, which changes that schedule even if no scheduler is there to store it. */
  private sortedUntil = Infinity;

  constructor(private readonly store: Store) {
    // The log lines and the gauges about definitions are a scheduler's.
    const { layout, streams, schedules, clock } = store;
    this.definitions = new Definitions({ layout, streams, schedules, clock, log: silentLogger, meter: idleMeter });
    this.definitions.onChange = () => {
      this.sorted = undefined;
    };
  }

  sync(): Promise<void> {
    return this.definitions.sync();
  }

  get(name: string): StoredSchedule | undefined {
    return this.definitions.timelines.get(name)?.stored;
  }

  /** By name. */
  get all(): StoredSchedule[] {
    const now = this.store.clock.now();
    if (this.sorted && now < this.sortedUntil) return this.sorted;
    this.sorted = Array.from(this.definitions.timelines.values(), ({ stored }) => pastItsPause(stored, now));
    this.sorted.sort((a, b) => (a.record.name < b.record.name ? -1 : 1));
    this.sortedUntil = this.sorted.reduce((first, { record }) => Math.min(first, pauseEndOf(record)), Infinity);
    return this.sorted;
  }

  get invalid(): { name: string; fault: string }[] {
    return Array.from(this.definitions.invalid, ([name, { fault }]) => ({ name, fault }));
  }

  /** `total` counts the matches on all pages, and `next` is the `after` of the following one. */
  page(
    query: ScheduleSearch,
    factsOf?: (name: string) => ScheduleFacts,
  ): { schedules: StoredSchedule[]; total: number; next?: string } {
    const { after = '', sort = 'name' } = query;
    if (sort !== 'name' && !/^\d{0,9}$/.test(after))
      throw invalid('cursor must be the next_cursor of an earlier answer', { field: 'cursor' });
    const now = this.store.clock.now();
    const words = query.search?.toLowerCase().match(/\S+/g) ?? [];
    const matching = this.all.filter((stored) => matchesFilter(stored, query) && mentions(stored, words));
    const found = arrange(matching, query, ({ record: { name } }) => {
      const due = sort === 'next' ? this.definitions.timelines.get(name)?.firstDueAfter(now) : undefined;
      return { ...factsOf?.(name), next: due === Infinity ? undefined : due };
    });
    const schedules: StoredSchedule[] = [];
    let bytes = 0;
    for (const [index, stored] of found.entries()) {
      if (sort === 'name' ? stored.record.name <= after : index < Number(after)) continue;
      if (schedules.length === query.limit || bytes > MOST_PAGE_BYTES) {
        return { schedules, total: found.length, next: sort === 'name' ? schedules.at(-1)?.record.name : `${index}` };
      }
      schedules.push(stored);
      bytes += stored.record.payload?.length ?? 0;
    }
    return { schedules, total: found.length };
  }

  /** Those that their definitions alone make due soonest, and as many again whose next slot depends on a task. */
  soonest(count: number): StoredSchedule[] {
    const now = this.store.clock.now();
    const fixed: { stored: StoredSchedule; due: number }[] = [];
    const following: StoredSchedule[] = [];
    for (const timeline of this.definitions.timelines.values()) {
      const { stored } = timeline;
      if (stored.record.paused && !stored.record.paused_until) continue;
      const due = timeline.firstDueAfter(now);
      if (due < Infinity) fixed.push({ stored, due });
      else if (timeline.followsTasks && following.length < count) following.push(stored);
    }
    fixed.sort((a, b) => a.due - b.due);
    return [...fixed.slice(0, count).map(({ stored }) => stored), ...following];
  }
}

function mentions({ record }: StoredSchedule, words: string[]): boolean {
  if (words.length === 0) return true;
  const text = [record.name, record.task_type, record.queue, record.schedule, record.tags].join(' ').toLowerCase();
  return words.every((word) => text.includes(word));
}
