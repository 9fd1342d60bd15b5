import { parseJson } from '../../base/shape.js';
import { quote, suggestion } from '../../base/text.js';
import { normalizeSchedule } from '../../cron/parse.js';
import { literal } from '../project/variables.js';
import { payloadField } from '../project/write.js';
import type { Draft } from './draft.js';

const ASSIGNMENT = /^(?:export\s+)?([A-Za-z_][\w.-]*)\s*=\s*(.*)$/s;
const KEY = /^CRON_JOB_(\d{1,9})_(.*)$/;
const PARTS = ['SCHEDULE', 'COMMAND', 'NAME', 'PAYLOAD'];
const REFERENCE = /(\$\{[A-Za-z_]\w*(?::-[^${}]*)?\})/;

interface Setting {
  line: number;
  name: string;
  value: string;
  /** In single quotes, where `${NAME}` is only text. */
  verbatim: boolean;
}

/** Reads `CRON_JOB_<N>_SCHEDULE`, `_COMMAND` (a URL to POST to), `_NAME` and `_PAYLOAD`. */
export function readEnvFile(text: string, draft: Draft): void {
  const jobs = new Map<number, Map<string, Setting>>();
  for (const setting of settingsOf(text, draft)) {
    const { line, name } = setting;
    const [, number, part = ''] = KEY.exec(name) ?? [];
    if (number === undefined) {
      draft.warn(line, `${name} is not imported, as it is not named like CRON_JOB_1_SCHEDULE`);
      continue;
    }
    if (!PARTS.includes(part)) {
      const advice = suggestion(part, PARTS) || `; use ${PARTS.join(', ')}`;
      throw draft.refuse(line, `${quote(part)} in ${name} is not known${advice}`);
    }
    const job = jobs.get(Number(number)) ?? new Map<string, Setting>();
    if (job.has(part)) draft.warn(line, `${name} is set again, replacing line ${job.get(part)?.line}`);
    jobs.set(Number(number), job.set(part, setting));
  }
  for (const [number, job] of [...jobs].sort(([a], [b]) => a - b)) addJob(number, job, draft);
}

function addJob(number: number, job: Map<string, Setting>, draft: Draft): void {
  const [schedule, url, name, payload] = PARTS.map((part) => (job.get(part)?.value.trim() ? job.get(part) : undefined));
  const line = Math.min(...[...job.values()].map((setting) => setting.line));
  if (!(schedule ?? url ?? name ?? payload)) {
    draft.warn(line, `job ${number} is not imported, as its values are empty`);
    return;
  }
  if (!schedule || !url) throw draft.refuse(line, `CRON_JOB_${number}_${schedule ? 'COMMAND' : 'SCHEDULE'} is missing`);
  draft.check(schedule.line, () => normalizeSchedule(schedule.value));
  if (payload && /^\s*[{[]/.test(payload.value) && parseJson(payload.value) === undefined) {
    draft.warn(payload.line, `${payload.name} is not valid JSON, and is sent as it is`);
  }
  if (payload && !payload.verbatim && REFERENCE.test(payload.value)) {
    draft.warn(payload.line, `${payload.name} keeps its "\${" as text; for a variable, change "$\${" to "\${"`);
  }
  draft.add({
    line: schedule.line,
    name: name?.value ?? `job-${number}`,
    named: true,
    schedule: { schedule: schedule.value, ...payloadField(Buffer.from(payload?.value ?? '')) },
    handler: { url: urlOf(url, draft) },
  });
}

function urlOf({ line, name, value, verbatim }: Setting, draft: Draft): string {
  const parts = verbatim ? [value.trim()] : value.trim().split(REFERENCE);
  if (parts.length > 1) draft.warn(line, `${name} names a variable, which the worker's environment must set`);
  else if (!/^https?:\/\//i.test(value.trim()) || !URL.canParse(value)) {
    throw draft.refuse(line, `${name} must be an http:// or https:// URL`);
  }
  return parts.map((part, index) => (index % 2 === 0 ? literal(part) : part)).join('');
}

/** Node's own parser gives no line numbers, and passes over a line that it cannot read. */
function* settingsOf(text: string, draft: Draft): Generator<Setting> {
  const lines = text.split('\n').map((line) => line.trim());
  for (let index = 0; index < lines.length; index++) {
    const content = lines[index] ?? '';
    if (content === '' || content.startsWith('#')) continue;
    const line = index + 1;
    const [, name, first = ''] = ASSIGNMENT.exec(content) ?? [];
    if (name === undefined) throw draft.refuse(line, 'a line of an env file is a comment or NAME=value');
    const mark = first[0];
    if (mark !== '"' && mark !== "'") {
      const value = parseJson(first) === undefined ? (first.split(/(?:^|\s)#/)[0] ?? '').trimEnd() : first;
      yield { line, name, value, verbatim: false };
      continue;
    }
    const closing = new RegExp(`^((?:\\\\.|[^\\\\])*?)${mark}\\s*(?:#.*)?$`, 's');
    const parts: string[] = [];
    for (let rest: string | undefined = first.slice(1); ; rest = lines[++index]) {
      if (rest === undefined) throw draft.refuse(line, `the quote that opens the value of ${name} is never closed`);
      const last = closing.exec(rest)?.[1];
      parts.push(last ?? rest);
      if (last !== undefined) break;
    }
    const value = parts.join('\n');
    yield { line, name, value: mark === '"' ? value.replace(/\\(["\\$])/g, '$1') : value, verbatim: mark === "'" };
  }
}
