/** Keeps a schedule from the schedulers that would fire it wrongly, or not at all. */

import { AjcError } from '../base/errors.js';
import { printable, quote, some } from '../base/text.js';
import { isExtended } from '../cron/parse.js';
import { isName } from '../model/names.js';
import { novelNameIn } from '../model/novel-names.js';
import { readsExtendedFormat } from '../model/process.js';
import { EXTENDED_FORMAT, SCHEDULE_FORMAT, type ScheduleRecord, type TimingFields } from '../model/schedule.js';
import { tokenOf } from '../model/wide-names.js';
import { SCHEDULER_ELECTION } from '../store/layout.js';
import type { Store } from '../store/store.js';

/** By store: the reading that is under way, which the writes of one `apply` share. */
const readings = new WeakMap<Store, Promise<string[]>>();

/** What a timing has that release 0.1.0 lacks, in words. */
export function noveltyOf(timing: TimingFields): string | undefined {
  if (isExtended(timing.schedule)) return `the expression ${quote(timing.schedule)}`;
  if (timing.except !== undefined) return 'a calendar';
  if (timing.anchor !== undefined) return 'an interval that counts from its start';
  return undefined;
}

/** It needs no format of its own: release 0.1.0 takes it for a pause with no end, which it can show and lift. */
function timedPauseOf({ paused_until }: ScheduleRecord): string | undefined {
  return paused_until === undefined ? undefined : 'a pause that ends by itself';
}

/** A name for which release 0.1.0 takes the schedule for invalid. */
function wideNameOf(record: ScheduleRecord): string | undefined {
  const { name, task_type } = record;
  const wide = tokenOf(name) !== name ? name : isName(task_type) ? novelNameIn(record) : task_type;
  return wide && `the name ${quote(wide)}`;
}

/** The record as it is to be stored: in the oldest format that can say what it says. */
export function formatted(record: ScheduleRecord): ScheduleRecord {
  const extended = [record, ...(record.earlier ?? [])].some(noveltyOf) || wideNameOf(record) !== undefined;
  return { ...record, format: extended ? EXTENDED_FORMAT : SCHEDULE_FORMAT };
}

/** Refuses to give a schedule something new that a live scheduler could not fire. Otherwise it sends no request. */
export async function checkSchedulersRead(
  store: Store,
  record: ScheduleRecord,
  before?: ScheduleRecord,
): Promise<void> {
  // What is stored already can still be paused or given another payload.
  const novelty = [noveltyOf, wideNameOf, timedPauseOf]
    .map((of) => (before && of(before) === of(record) ? undefined : of(record)))
    .find(Boolean);
  if (novelty === undefined) return;
  const old = await outdatedSchedulers(store);
  if (old.length === 0) return;
  const message = `the schedule ${quote(record.name)} has ${novelty}, which these schedulers cannot fire: ${some(old)}; upgrade or stop them first`;
  throw new AjcError('conflict', message, { field: 'schedule', reason: 'scheduler_too_old' });
}

/** The live schedulers that cannot read the extended format, by name and version. */
export function outdatedSchedulers(store: Store): Promise<string[]> {
  const reading = readings.get(store) ?? findOutdated(store).finally(() => readings.delete(store));
  readings.set(store, reading);
  return reading;
}

async function findOutdated(store: Store): Promise<string[]> {
  const [heartbeats, lease] = await Promise.all([store.processes.list(), store.leases.get(SCHEDULER_ELECTION)]);
  const old = heartbeats
    .filter(({ process }) => process.role === 'scheduler' && !readsExtendedFormat(process))
    .map(({ process: { name, version, host } }) => `${name} (${version} on ${host})`);
  // A Go scheduler sends no heartbeat, and shows only while it leads.
  if (lease.name !== undefined && lease.holder === undefined) old.push(`${lease.name} (the Go tool)`);
  return old.map(printable);
}
