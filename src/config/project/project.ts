import { dirname, resolve } from 'node:path';
import { z } from 'zod';
import { invalid } from '../../base/errors.js';
import { quote, suggestion } from '../../base/text.js';
import { normalizeSchedule } from '../../cron/parse.js';
import { readTime } from '../../cron/time.js';
import type { AlertDestination } from '../../model/alert-input.js';
import { cronJobType } from '../../model/cron-job.js';
import { checkKeyName, checkName } from '../../model/names.js';
import { checkTypeOrWorkflow } from '../../model/schedule.js';
import { describeFile, readTextFile } from '../read-file.js';
import { readAlerts } from './alerts.js';
import { expandCronJob } from './cron-job.js';
import { FileEntry, type Source } from './entry.js';
import { MAX_FILE_BYTES, parseYaml } from './parse-yaml.js';
import {
  type CalendarEntry,
  CRON_JOB_FIELDS,
  calendarEntry,
  EVERY_TYPE,
  type HandlerEntry,
  handlerEntries,
  projectName,
  type QueueEntry,
  queueEntry,
  type ScheduleEntry,
  scheduleEntry,
} from './schema.js';
import { isAbsent, located, type Mapping, type Tree } from './tree.js';
import type { Environment } from './variables.js';
import { DeclaredWorkflow } from './workflow-entry.js';

const SECTIONS = ['name', 'queues', 'workflows', 'calendars', 'schedules', 'handlers', 'alerts'];
/** For editors, and as a home for anchors. */
const IGNORED = /^(\$schema$|x-)/;
const anyHandler = z
  .strictObject(Object.assign({}, ...Object.values(handlerEntries).map(({ shape }) => shape)))
  .partial();

/** An ajc.yaml, checked. A variable that is not set is an error only once the entry that names it is used. */
export interface Project {
  /** The file as messages name it. */
  file: string;
  /** What its paths are relative to. */
  directory: string;
  name(): string | undefined;
  queues: FileEntry<QueueEntry>[];
  workflows: DeclaredWorkflow[];
  calendars: FileEntry<CalendarEntry>[];
  schedules: FileEntry<ScheduleEntry>[];
  handlers: FileEntry<HandlerEntry>[];
  alerts: FileEntry<AlertDestination>[];
}

/** Reads an ajc.yaml or its JSON form, from standard input for `-`. */
export async function readProject(path: string, env: Environment = process.env): Promise<Project> {
  return parseProject(await readTextFile(path, { what: 'file', maxBytes: MAX_FILE_BYTES }), path, env);
}

export function parseProject(text: string, path: string, env: Environment): Project {
  const file = describeFile(path, 'file');
  const source: Source = { file, env };
  const root = rootOf(parseYaml(text, file), file);
  const membersOf = (key: string): [string, Tree][] => {
    const tree = root.members.get(key);
    if (isAbsent(tree)) return [];
    if (tree.kind !== 'map') throw located(file, tree.line, invalid(`${key} must be a map, with each name as a key`));
    return [...tree.members];
  };
  const section = <Fields>(key: string, what: string, read: (entry: FileEntry<Fields>) => void): FileEntry<Fields>[] =>
    membersOf(key).map(([name, member]) => {
      const entry = new FileEntry<Fields>(source, what, name, member);
      read(entry);
      return entry;
    });
  const members = new Map([...root.members].filter(([key]) => key === 'name'));
  const top = new FileEntry<{ name?: string }>(source, '', '', { ...root, members }).read(projectName);
  const jobs: FileEntry<HandlerEntry>[] = [];
  const readDeclared = ([name, tree]: [string, Tree]): FileEntry<ScheduleEntry> => {
    const given = new FileEntry<ScheduleEntry>(source, 'schedule', name, tree);
    const job = expandCronJob(name, tree);
    given.check(() => checkAction(given, job !== undefined));
    const entry = job ? new FileEntry<ScheduleEntry>(source, 'schedule', name, job.schedule) : given;
    readSchedule(entry);
    if (!job) return entry;
    const handler = new FileEntry<HandlerEntry>(source, 'schedule', cronJobType(name), job.handler, name);
    readHandler(handler);
    jobs.push(handler);
    return entry;
  };
  const project: Project = {
    file,
    directory: path === '-' ? process.cwd() : dirname(resolve(path)),
    name: () => top.field('name'),
    queues: section('queues', 'queue', readQueue),
    workflows: membersOf('workflows').map(([name, tree]) => new DeclaredWorkflow(source, name, tree)),
    calendars: section('calendars', 'calendar', readCalendar),
    schedules: membersOf('schedules').map(readDeclared),
    handlers: section('handlers', 'handler', readHandler),
    alerts: readAlerts(source, membersOf('alerts')),
  };
  const jobTypes = new Set(jobs.map(({ name }) => name));
  const twin = project.handlers.find(({ name }) => jobTypes.has(name));
  if (twin) throw twin.locate(invalid('its schedule has a command, a url or a job already; remove one of the two'));
  return { ...project, handlers: [...project.handlers, ...jobs] };
}

function rootOf([root, second]: Tree[], file: string): Mapping {
  const expected = SECTIONS.join(', ');
  // An empty file is more often a failed pipe or a half-finished save than a wish to have nothing.
  if (!root) throw invalid(`${file} is empty; it should have some of ${expected}`);
  if (second) throw located(file, second.line, invalid('a second document starts here; join the two into one'));
  if (root.kind !== 'map') {
    const advice = 'for a crontab or an env file, see "ajc task cron import"';
    throw located(file, root.line, invalid(`the file must be a map with some of ${expected}; ${advice}`));
  }
  for (const [key, { line }] of root.members) {
    if (SECTIONS.includes(key) || IGNORED.test(key)) continue;
    const advice = key === 'heartbeat' ? '; put it under "alerts"' : suggestion(key, SECTIONS) || `; use ${expected}`;
    const message = `${quote(key)} is not a known section${advice}`;
    throw located(file, line, invalid(message, { reason: 'unknown_field' }));
  }
  return root;
}

function readQueue(entry: FileEntry<QueueEntry>): void {
  entry.check(() => checkName(entry.name, 'queue name', 'name'));
  entry.read(queueEntry);
}

function readCalendar(entry: FileEntry<CalendarEntry>): void {
  entry.check(() => checkKeyName(entry.name, 'calendar name'));
  entry.read(calendarEntry);
}

/** A schedule says what to do in one way. */
function checkAction(entry: FileEntry, isJob: boolean): void {
  const [first, second] = ['command', 'url', 'job', 'type', 'workflow'].filter((field) => entry.has(field));
  if (isJob && second) throw invalid(`give ${first} or ${second}, not both`, { field: second });
  const stray = isJob ? undefined : Object.keys(CRON_JOB_FIELDS).find((field) => entry.has(field));
  if (stray)
    throw invalid(`${stray} goes with a command, a url or a job, and this schedule has none`, { field: stray });
}

function readSchedule(entry: FileEntry<ScheduleEntry>): void {
  entry.check(() => checkKeyName(entry.name, 'schedule name'));
  entry.read(scheduleEntry);
  entry.check(() => {
    if (!entry.has('type') && !entry.has('workflow'))
      throw invalid('type is required, unless the schedule has a command, a url or a job, or starts a workflow');
    checkTypeOrWorkflow(entry.has('type'), entry.has('workflow'));
    if (!entry.complete) return;
    // With no "now" to count from, a relative time is refused: it would move at each apply.
    const fields = entry.fields();
    normalizeSchedule(fields.schedule, { timezone: fields.timezone });
    for (const field of ['start', 'end', 'createdAt'] as const) {
      if (fields[field] !== undefined) readTime(fields[field], { zone: 'UTC', now: undefined, field });
    }
  });
}

function readHandler(entry: FileEntry<HandlerEntry>): void {
  const { name } = entry;
  const [kind, other] = Object.entries(handlerEntries).filter(([field]) => entry.has(field));
  entry.check(() => {
    if (name === '') throw invalid(`write "${EVERY_TYPE}" for a handler that takes every task`);
    if (name !== EVERY_TYPE && name.endsWith('*')) throw invalid('leave out the "*", as every type is a prefix');
    if (name !== EVERY_TYPE) checkName(name, 'task type', 'type');
    if (kind && other) throw invalid(`give ${kind[0]} or ${other[0]}, not both`, { field: other[0] });
  });
  entry.read(kind?.[1] ?? anyHandler);
  if (!kind) throw entry.locate(invalid(`it needs one of ${Object.keys(handlerEntries).join(', ')}`));
}
