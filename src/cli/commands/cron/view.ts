import type { Command } from 'commander';
import { formatInstant } from '../../../base/clock.js';
import { formatGoDuration, fromNanoseconds } from '../../../base/duration.js';
import { formatSize } from '../../../base/text.js';
import { describeField } from '../../../client/project/apply-plan.js';
import { getSchedule, type ScheduleStatus, statusOf } from '../../../client/schedules/read.js';
import { type Revision, scheduleRevisions } from '../../../client/schedules/revisions.js';
import { type TimeLimit, timeLimitOf } from '../../../client/schedules/timeout.js';
import { describeRecord } from '../../../cron/describe.js';
import { zoneOf } from '../../../cron/parse.js';
import { formatTime } from '../../../cron/time.js';
import { SCHEDULE_FIELDS } from '../../../model/fields/schedule.js';
import { TASK_FIELDS } from '../../../model/fields/task.js';
import type { ScheduleRecord } from '../../../model/schedule.js';
import { DEFAULT_MAX_TRIES } from '../../../model/task.js';
import { fieldLines } from '../../fields.js';
import { jsonOption } from '../../options.js';
import { formatGoTime, type Labelled, masked, print, printJson, printLabels } from '../../output.js';
import { examples } from '../../subcommands.js';
import { withStore } from '../../with-store.js';
import { detailOf, outcomeOf, queueOf } from './runs.js';

export const NEXT_RUNS_SHOWN = 3;
/** The Go tool's colons stand here whichever of its labels are shown. */
const LABEL_WIDTH = 21;
const LONGEST_TEXT = 200;

export function view(command: Command): void {
  command
    .argument('<name>', 'name of the schedule')
    .option('--revisions', 'show its last ten definitions, newest first, with who made each and what changed')
    .addOption(jsonOption())
    .action((name: string, { revisions, json }: { revisions?: boolean; json?: boolean }) =>
      withStore(command, async (store) => {
        if (revisions) return printRevisions(command, await scheduleRevisions(store, name), json);
        const stored = await getSchedule(store, name);
        if (json) printJson(stored.record);
        else
          printSchedule(
            command,
            await statusOf(store, stored, NEXT_RUNS_SHOWN),
            await timeLimitOf(store, stored.record),
          );
      }),
    );
  examples(command, 'ajc cron view nightly', 'ajc cron view nightly --revisions');
}

export function printSchedule(command: Command, status: ScheduleStatus, limit: TimeLimit | undefined): void {
  const { record } = status.stored;
  print([`Scheduled Task ${record.name} created at ${formatGoTime(record.created_at)}`, '']);
  printLabels(
    [...definitionRows(command, record), timeoutRow(record, limit), ...statusRows(command, status)],
    LABEL_WIDTH,
  );
}

function printRevisions(command: Command, revisions: Revision[], json: boolean | undefined): void {
  if (json) {
    const asJson = ({ record, revision, time, changedBy, changes }: Revision): object => ({
      ...record,
      revision,
      stored_at: formatInstant(time),
      changed_by: changedBy,
      changes,
    });
    printJson(revisions.map(asJson));
    return;
  }
  for (const [index, { record, revision, time, changedBy, created, changes }] of revisions.entries()) {
    if (index > 0) print();
    print([`Revision ${revision} of ${record.name} stored at ${formatGoTime(time)}`, '']);
    const authorship: Labelled[] = [
      [created ? 'Added By' : 'Changed By', changedBy ?? 'not recorded'],
      ['Changes', changes?.map((change) => masked(command, describeField(change), LONGEST_TEXT))],
    ];
    const pause: Labelled[] = [
      ['Paused', record.paused || undefined],
      ['Note', record.note && masked(command, record.note)],
    ];
    // People are spared the lines that stayed the same. Scripts may read them.
    const repeats = process.stdout.isTTY && changes !== undefined;
    printLabels([...(repeats ? [] : [...definitionRows(command, record), ...pause]), ...authorship], LABEL_WIDTH);
  }
}

/** An instant in the schedule's zone, which it names. */
export function timeIn(record: ScheduleRecord, time: number | string): string {
  return formatTime(new Date(time).getTime(), zoneOf(record.schedule) ?? 'UTC');
}

/** The Go tool's lines, then ours. */
function definitionRows(command: Command, record: ScheduleRecord): Labelled[] {
  const payload = Buffer.from(record.payload ?? '', 'base64');
  const leavesTries = record.workflow !== undefined && record.max_tries === DEFAULT_MAX_TRIES;
  return [
    ['Schedule', record.schedule],
    ['Queue', queueOf(record)],
    ['Task Type', record.task_type],
    ['Payload', formatSize(payload.length)],
    ['Scheduling Deadline', record.deadline ? formatGoDuration(fromNanoseconds(record.deadline)) : undefined],
    ['Maximum Tries', record.max_tries > 0 && !leavesTries ? record.max_tries : undefined],
    ['Workflow', record.workflow],
    ['In Words', describeRecord(record)],
    ['Payload Content', payload.length > 0 ? masked(command, payload.toString(), LONGEST_TEXT) : undefined],
    ...fieldLines(TASK_FIELDS, record, ['queue', 'maxTries']),
    ...fieldLines(SCHEDULE_FIELDS, record, ['deadline', 'paused', 'note'], (time) => timeIn(record, time)),
    ['Applied From', record.owner],
  ];
}

/** For a schedule that has no timeout of its own among its definition's lines. */
function timeoutRow({ timeout, queue, workflow }: ScheduleRecord, limit: TimeLimit | undefined): Labelled {
  if (timeout) return ['Timeout', undefined];
  const ofQueue =
    workflow === undefined ? `the run time of queue ${queue}` : "each step's own, or its queue's run time";
  const origin = limit?.from === 'workflow' ? `from workflow ${workflow}` : ofQueue;
  return ['Timeout', [limit ? `${formatGoDuration(limit.length)}, ${origin}` : origin, '(--timeout sets another)']];
}

function statusRows(command: Command, { stored: { record }, state, next, last, total }: ScheduleStatus): Labelled[] {
  const waitsForTask = state === 'active' && next.length === 0;
  const detail = last && detailOf(last);
  return [
    ['State', state],
    ['Paused With', record.pauses?.flatMap((reason) => reason.with ?? []).join(', then ')],
    ['Note', record.note && masked(command, record.note)],
    ['Runs', total || undefined],
    ['Last Run', last && timeIn(record, last.run.slot) + (last.run.manual ? `, by ${last.run.manual}` : '')],
    ['Last Outcome', last && outcomeOf(last) + (detail ? `: ${masked(command, detail, LONGEST_TEXT)}` : '')],
    ['Last Workflow Run', last?.task?.workflow && last.task.id],
    ['Next Runs', waitsForTask ? 'after its task finishes' : next.map((time) => timeIn(record, time))],
  ];
}
