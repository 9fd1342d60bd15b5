import { setImmediate as nextTurn } from 'node:timers/promises';
import { inParallel } from '../../base/async.js';
import { AjcError, invalid } from '../../base/errors.js';
import { quote, suggestion } from '../../base/text.js';
import type { Project } from '../../config/project/project.js';
import type { Store } from '../../store/store.js';
import { listCalendars } from '../calendars/read.js';
import { deleteCalendar } from '../calendars/write.js';
import { deleteSchedule } from '../schedules/write.js';
import { listWorkflows, pruneWorkflow } from '../workflows/catalog.js';
import { declaredCalendar, planCalendar } from './apply-calendar.js';
import type { Applied, Step } from './apply-plan.js';
import { planQueue } from './apply-queue.js';
import { planSchedule } from './apply-schedule.js';
import { planWorkflow } from './apply-workflow.js';
import { checkFileAlerts } from './file-alerts.js';
import { checkFileHandlers } from './file-handlers.js';
import { declaredWorkflowRecord } from './file-workflow.js';

/** Planning yields this often, so that a scheduler in the same process keeps its lease. */
const PLANNED_AT_ONCE = 200;

export interface ApplyOptions {
  /** Check the file and say what would change, but write nothing. */
  dryRun?: boolean;
  /** Add to each new or changed schedule when it runs, in words. */
  describe?: boolean;
  /** Delete the schedules, calendars and workflows that a file of the same `name` applied and this one lacks. */
  prune?: boolean;
  /** Accept schedules, calendars and workflows that belong to a file of another `name`. */
  takeOver?: boolean;
  onProgress?(done: number, total: number): void;
}

/** Refuses what can be seen to be wrong without a connection. */
export function checkApplicable(project: Project, { prune }: ApplyOptions): void {
  if (project.name() === undefined && prune) {
    throw invalid(`${project.file} needs a "name" to prune by: only what was applied under that name is deleted`);
  }
  for (const entry of [...project.queues, ...project.calendars, ...project.schedules]) entry.fields();
  for (const entry of project.workflows) declaredWorkflowRecord(entry, 0);
  checkFileHandlers(project);
}

/**
 * Makes the queues, workflows, calendars and schedules match a file. Nothing is written until all of it has been checked. Each write is
 * conditional, so any number of processes may apply at once, and applying again completes one that was cut short.
 */
export async function applyProject(store: Store, project: Project, options: ApplyOptions = {}): Promise<Applied> {
  checkApplicable(project, options);
  await checkFileAlerts(project);
  const { queues, workflows, calendars, schedules, oldSchedules, unused } = await plan(store, project, options);
  // Each comes before what uses it: a scheduler would create a queue with the default limits, and fail a slot whose
  // workflow is missing.
  const stages = [queues, workflows, calendars, schedules, oldSchedules, unused];
  if (!options.dryRun) {
    const total = stages.flat().filter(({ write }) => write).length;
    let done = 0;
    for (const steps of stages) {
      await inParallel(steps.entries(), steps === queues ? 4 : 64, async ([index, planned]) => {
        if (!planned.write) return;
        for (let step: Step | undefined = planned; step; step = await step.write?.()) steps[index] = step;
        options.onProgress?.(++done, total);
      });
    }
  }
  const declared = [...queues, ...workflows, ...calendars, ...schedules];
  return {
    changes: stages
      .flat()
      .flatMap(({ kind, name, change, describe }) =>
        change ? [{ kind, name, ...change, ...(options.describe && describe && { description: describe() }) }] : [],
      ),
    unchanged: declared.filter(({ change }) => !change).length,
    keptPaused: declared.flatMap(({ kind, name, keptPaused }) => (keptPaused ? [{ kind, name }] : [])),
  };
}

/**
 * Creates those of `names` that the file declares and that do not exist, and changes none that does. A worker that
 * starts before the file is applied would otherwise create them with the defaults, and `memory` cannot change later.
 */
export async function createDeclaredQueues(store: Store, project: Project, names: readonly string[]): Promise<void> {
  const existing = await store.queues.names();
  for (const entry of project.queues.filter(({ name }) => names.includes(name) && !existing.includes(name))) {
    const { change, write } = await planQueue(store, entry, project.name());
    if (change?.action === 'create') await write?.();
  }
}

type Plan = Record<'queues' | 'workflows' | 'calendars' | 'schedules' | 'oldSchedules' | 'unused', Step[]>;

async function plan(store: Store, project: Project, { prune, takeOver = false }: ApplyOptions): Promise<Plan> {
  const owner = project.name();
  const queues: Step[] = [];
  await inParallel(project.queues.entries(), 16, async ([index, entry]) => {
    queues[index] = await planQueue(store, entry, owner);
  });

  const storedWorkflows = await listWorkflows(store);
  const setting = { owner, takeOver, workflows: new Map(storedWorkflows.map((record) => [record.name, record])) };
  const workflows: Step[] = [];
  for (const entry of project.workflows) {
    const { record, ...step } = await planWorkflow(store, entry, setting);
    setting.workflows.set(record.name, record);
    workflows.push(step);
  }

  const calendars: Step[] = [];
  for (const entry of project.calendars) {
    const content = await declaredCalendar(entry, project.directory, store.clock.now());
    calendars.push(await planCalendar(store, entry, content, setting));
  }

  const storedSchedules = await store.schedules.list();
  const storedCalendars = await listCalendars(store, storedSchedules);
  const calendarNames = [...calendars, ...storedCalendars.map(({ stored }) => stored.record)].map(({ name }) => name);
  const others = new Map(storedSchedules.map((entry) => [entry.name, entry]));
  const schedules: Step[] = [];
  for (const entry of project.schedules) {
    const { name } = entry;
    entry.check(() => checkKnown(entry.field('except'), calendarNames));
    schedules.push(planSchedule(store, entry, others.get(name) ?? { name, revision: 0 }, setting));
    others.delete(name);
    if (schedules.length % PLANNED_AT_ONCE === 0) await nextTurn();
  }
  await Promise.all(schedules.map((step) => step.check?.()));
  if (!prune) return { queues, workflows, calendars, schedules, oldSchedules: [], unused: [] };

  const oldSchedules: Step[] = [];
  const starters = new Map(project.schedules.map((entry) => [entry.field('workflow'), entry.name]));
  for (const { name, stored } of others.values()) {
    if (stored?.record.owner !== owner) starters.set(stored?.record.workflow, name);
    else oldSchedules.push(deletion('schedule', name, () => deleteSchedule(store, name, owner)));
  }
  const declared = new Set(workflows.map(({ name }) => name));
  const unused: Step[] = [];
  for (const { name } of storedWorkflows.filter((record) => record.owner === owner && !declared.has(record.name))) {
    const starter = starters.get(name);
    if (starter === undefined) unused.push(deletion('workflow', name, () => pruneWorkflow(store, name, owner)));
    else store.log.warn({}, `Workflow ${name} is no longer in the file, but stays while schedule ${starter} starts it`);
  }
  for (const { stored, usedBy } of storedCalendars) {
    const { name } = stored.record;
    if (stored.record.owner !== owner || calendars.some((step) => step.name === name)) continue;
    const user =
      project.schedules.find((entry) => entry.field('except')?.includes(name))?.name ??
      usedBy.find((schedule) => others.has(schedule) && others.get(schedule)?.stored?.record.owner !== owner);
    if (user === undefined) unused.push(deletion('calendar', name, () => deleteCalendar(store, name, owner)));
    else store.log.warn({}, `Calendar ${name} is no longer in the file, but stays while schedule ${user} uses it`);
  }
  return { queues, workflows, calendars, schedules, oldSchedules, unused };
}

function checkKnown(except: readonly string[] | undefined, known: readonly string[]): void {
  const name = except?.find((each) => !known.includes(each));
  if (name === undefined) return;
  const advice = suggestion(name, known) || '; declare it under "calendars"';
  throw new AjcError('not_found', `calendar ${quote(name)} is neither in the file nor stored${advice}`, {
    field: 'except',
    reason: 'calendar_not_found',
  });
}

/** `remove` says whether there still was something to delete. */
function deletion(kind: Step['kind'], name: string, remove: () => Promise<boolean>): Step {
  const write = async (): Promise<Step | undefined> => ((await remove()) ? undefined : { kind, name });
  return { kind, name, change: { action: 'delete', fields: [] }, write };
}
