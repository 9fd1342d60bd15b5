import { checkAlerts } from './alerts.js';
import { groupBy, type History, livesOf } from './history.js';
import { namesakesOf } from './namesakes.js';
import { checkProcesses } from './processes.js';
import { checkSlots } from './slots.js';
import { checkRounds, checkTurns } from './tasks.js';
import { checkFollowUps, checkParents, checkRun } from './workflows.js';

/** Returns a line for each broken promise. */
export function check(history: History): string[] {
  const found: string[] = [];
  const add = (subject: string, faults: Iterable<string>) => {
    for (const fault of faults) found.push(`${subject}: ${fault}`);
  };
  const lives = livesOf(history);
  const lifeOf = ({ key }: { key: string }) => lives.get(key)!;
  const definitions = groupBy(history.revisions, ({ key }) => key);
  const runs = groupBy(history.runs, ({ key }) => key);
  const heard = new Map(history.writes.map((write) => [write.sequence, write.heard]));
  const announced = history.records.map((record) => ({ ...record, heard: heard.get(record.sequence) }));
  const scheduled = groupBy(announced, ({ value }) => value.schedule);

  for (const [name, revisions] of definitions) {
    const named = { revisions, runs: runs.get(name) ?? [], tasks: scheduled.get(name) ?? [] };
    for (const schedule of namesakesOf(named, history.marks)) {
      add(`schedule ${name}`, checkSlots(schedule, history.calendars));
      const { overlap } = schedule.revisions[0]!.value;
      const turns = overlap ? schedule.tasks.map(lifeOf) : [];
      add(`schedule ${name}`, checkTurns(turns, overlap === 'queue' ? 'active' : undefined));
    }
  }
  for (const { schedule, tag } of history.edits) {
    const isStored = definitions.get(schedule)?.some(({ value }) => value?.tags?.includes(tag));
    if (!isStored) add(`schedule ${schedule}`, [`${tag} was accepted, but is not stored`]);
  }

  const lines = groupBy(history.tries, ({ task }) => task);
  const recorded = new Set(history.records.map(({ key }) => key));
  for (const id of new Set([...history.accepted, ...lines.keys(), ...lives.keys()])) {
    add(`task ${id}`, recorded.has(id) ? checkRounds(lives.get(id)!, lines.get(id) ?? []) : ['its record is lost']);
  }
  const steps = groupBy(history.records, ({ value }) => value.workflow_run);
  const followUps = groupBy(history.records, ({ value }) => value.follows);
  for (const record of history.records) {
    const { key: id, value } = record;
    add(`task ${id}`, checkParents(lifeOf(record), lives));
    add(`task ${id}`, checkFollowUps(lifeOf(record), followUps.get(id) ?? []));
    if (value.steps) add(`run ${id}`, checkRun(lifeOf(record), (steps.get(id) ?? []).map(lifeOf)));
    const origin = value.workflow_run ?? value.follows;
    if (origin && !recorded.has(origin)) add(`task ${id}`, [`it comes of ${origin}, which is not stored`]);
  }
  for (const [key, tasks] of groupBy(history.records, ({ value }) => value.key)) {
    // The mode `queue` stores a task behind a running one.
    const from = tasks.some(({ value }) => value.spares_running) ? 'active' : undefined;
    if (key !== undefined) add(`key ${key}`, checkTurns(tasks.map(lifeOf), from));
  }
  for (const [subject, fault] of checkProcesses(history, lives)) add(subject, [fault]);
  for (const [subject, fault] of history.alerts ? checkAlerts(history.alerts, history.records.map(lifeOf)) : [])
    add(subject, [fault]);
  for (const [stream, count] of Object.entries(history.backlog)) {
    if (count > 0) add(`stream ${stream}`, [`it still holds ${count} message(s)`]);
  }
  return found;
}
