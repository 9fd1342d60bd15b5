/** Turns a template and a try into the Job to create. */
import { isUtf8 } from 'node:buffer';
import { createHash } from 'node:crypto';
import { DAY, SECOND } from '../../../base/duration.js';
import { formatSize } from '../../../base/text.js';
import { TerminateTask } from '../../../model/handler.js';
import type { TaskRecord } from '../../../model/task.js';
import { taskVariables } from '../task-variables.js';
import type { JobContainer, JobTemplate } from './template.js';

/** A label on each Job whose end no worker has seen yet. Its value is the same for all tries of a task. */
export const OPEN = 'ajc/open';
/** An annotation, since a label cannot hold every id. */
export const TASK_ID = 'ajc/task';

/** How long a finished Job waits for a worker to read its outcome. */
const UNREAD_SECONDS = (7 * DAY) / SECOND;
const KEPT_SECONDS = 600;
/** A worker may die after it has read the outcome and before it has stored it. Its successor needs the Job then. */
const LEAST_KEPT_SECONDS = 120;
/** The worker's own timeout comes first. Kubernetes ends the Job only when no worker has. */
const DEADLINE_MARGIN_SECONDS = 10;
/** Linux refuses to start a program that has a variable of 128 KiB. */
const LONGEST_VARIABLE = 120 * 1024;

const digest = (...parts: unknown[]): string =>
  createHash('sha256').update(JSON.stringify(parts)).digest('hex').slice(0, 16);

/** Two installations can give tasks one id, but hardly at the same time too. */
export function taskLabel({ id, created }: TaskRecord, namespace: string | undefined): string {
  return digest(namespace, id, created);
}

/** The labels that a task's Job shares with the Jobs of the tasks that it takes turns with. */
export function turnLabels(record: TaskRecord, namespace: string | undefined): Record<string, string> {
  const { key, concurrency_key, overlap, schedule, workflow } = record;
  const turns = { key, 'concurrency-key': concurrency_key, overlap: overlap && (schedule ?? workflow) };
  return Object.fromEntries(
    Object.entries(turns).flatMap(([kind, value]) => (value ? [[`ajc/${kind}`, digest(namespace, value)]] : [])),
  );
}

/** The time of the claim counts, because a retry by hand numbers the tries from 1 again. */
export function jobName({ id, schedule, type, tries, tried }: TaskRecord, namespace: string | undefined): string {
  const words = (schedule ?? type)
    .toLowerCase()
    .slice(0, 28)
    .match(/[a-z0-9]+/g) ?? ['task'];
  return [...words, digest(namespace, id, tried), tries].join('-');
}

/** `timeLeft` is in milliseconds. */
export function jobManifest(
  { metadata = {}, spec }: JobTemplate,
  record: TaskRecord,
  { name, namespace, timeLeft }: { name: string; namespace: string | undefined; timeLeft: number },
): object {
  const variables = { AJC_NAMESPACE: namespace, ...taskVariables(record), ...payloadVariable(record) };
  // Kubernetes would expand $(NAME) in a value, and reads $$ as one $.
  const given = Object.entries(variables).flatMap(([key, value]) =>
    value === undefined ? [] : { name: key, value: value.replaceAll('$', () => '$$') },
  );
  // They come first, so that the container's own variables can refer to them.
  const withVariables = (container: JobContainer): JobContainer => ({
    ...container,
    env: [...given, ...(container.env ?? []).filter((own) => !given.some((each) => each.name === own.name))],
  });
  const pod = spec.template.spec;
  const timeout = timeLeft < 365 * DAY ? Math.ceil(timeLeft / SECOND) + DEADLINE_MARGIN_SECONDS : Infinity;
  const deadline = Math.min(spec.activeDeadlineSeconds ?? Infinity, timeout);
  return {
    apiVersion: 'batch/v1',
    kind: 'Job',
    metadata: {
      name,
      labels: {
        'app.kubernetes.io/managed-by': 'ajc',
        ...metadata.labels,
        ...turnLabels(record, namespace),
        [OPEN]: taskLabel(record, namespace),
      },
      annotations: { ...metadata.annotations, [TASK_ID]: record.id },
    },
    spec: {
      backoffLimit: spec.backoffLimitPerIndex === undefined ? 0 : undefined,
      ...spec,
      activeDeadlineSeconds: Number.isFinite(deadline) ? deadline : undefined,
      ttlSecondsAfterFinished: UNREAD_SECONDS,
      template: {
        ...spec.template,
        spec: {
          restartPolicy: 'Never',
          ...pod,
          initContainers: pod.initContainers?.map(withVariables),
          containers: pod.containers.map(withVariables),
        },
      },
    },
  };
}

/** The change to a Job whose outcome has been read, after which Kubernetes removes it. */
export function closingPatch(seconds = KEPT_SECONDS): object {
  return {
    metadata: { labels: { [OPEN]: null } },
    spec: { ttlSecondsAfterFinished: Math.max(LEAST_KEPT_SECONDS, seconds) },
  };
}

function payloadVariable({ payload }: TaskRecord): Record<string, string> {
  const bytes = Buffer.from(payload ?? '', 'base64');
  const isText = isUtf8(bytes) && !bytes.includes(0);
  const value = bytes.toString(isText ? 'utf8' : 'base64');
  if (Buffer.byteLength(value) <= LONGEST_VARIABLE) return { [`AJC_TASK_PAYLOAD${isText ? '' : '_BASE64'}`]: value };
  const sizes = `${formatSize(Buffer.byteLength(value))}, and a variable holds ${formatSize(LONGEST_VARIABLE)}`;
  throw new TerminateTask(`the payload is too big for a Job: it takes ${sizes}; send a reference to the data instead`);
}
