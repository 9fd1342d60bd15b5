/** The schedules that have left a file with no `name`, which `apply --prune` cannot tell from those of another file. */
import { some } from '../../base/text.js';
import type { Project } from '../../config/project/project.js';
import { isCronJob } from '../../model/cron-job.js';
import type { Store } from '../../store/store.js';
import { deleteSchedule } from '../schedules/write.js';

/** Deletes those that a process has seen leave its file. */
export async function deleteDropped(store: Store, before: Project, after: Project): Promise<void> {
  if (before.name() !== undefined) return;
  const kept = new Set(after.schedules.map(({ name }) => name));
  for (const { name } of before.schedules.filter((entry) => !kept.has(entry.name))) {
    const { stored } = await store.schedules.get(name);
    if (!stored || stored.record.owner !== undefined) continue;
    await deleteSchedule(store, name);
    store.log.info({}, `Deleted schedule ${name}, which has left the file`);
  }
}

/** A warning of the jobs that belong to no named file, are not in this one, and have no worker with their command. */
export async function leftBehind(store: Store, project: Project): Promise<string | undefined> {
  const [entries, processes] = await Promise.all([store.schedules.list(), store.processes.list()]);
  const known = new Set([
    ...project.handlers.map(({ name }) => name),
    ...processes.flatMap(({ process }) => process.types ?? []),
  ]);
  const names = entries.flatMap(({ name, stored }) => {
    const { task_type: type = '', owner, paused } = stored?.record ?? {};
    return isCronJob({ schedule: name, type }) && owner === undefined && !paused && !known.has(type) ? name : [];
  });
  if (names.length === 0) return undefined;
  const advice = 'remove them with "ajc cron delete", and give the file a "name" or --owner to have that done for you';
  return `These jobs are scheduled, but are not in ${project.file} and have no worker: ${some(names)}. If they are obsolete, ${advice}`;
}
