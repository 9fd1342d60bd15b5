import { formatDuration, SECOND } from '../../base/duration.js';
import { quote, suggestion } from '../../base/text.js';
import { normalizeSchedule } from '../../cron/parse.js';
import { checkZone } from '../../cron/time.js';
import type { Overlap } from '../../model/schedule.js';
import { parseYaml } from '../project/parse-yaml.js';
import { ClusterValues } from './cluster-values.js';
import type { Owner } from './container-env.js';
import { Draft, type Job } from './draft.js';
import { Place } from './manifest.js';
import { readPod } from './pod.js';

const SPEC_KEYS = [
  'schedule',
  'timeZone',
  'concurrencyPolicy',
  'suspend',
  'startingDeadlineSeconds',
  'jobTemplate',
  'successfulJobsHistoryLimit',
  'failedJobsHistoryLimit',
];
const OVERLAPS = new Map<string, Overlap | undefined>([
  ['Allow', undefined],
  ['Forbid', 'skip'],
  ['Replace', 'replace'],
]);
/** An action where YAML needs a key or a value. One inside a longer text may be meant for the job itself. */
const HELM_TEMPLATE = /^(?:\{\{|[ \t]*(?:name|schedule|image): *["']?\{\{)/m;
/** How Kubernetes retries a Job unless told otherwise. */
const BACKOFF_LIMIT = 6;
const BACKOFF = 'exponential:10s,max=6m';

export interface CronJobOptions {
  /** Keep each `jobTemplate` whole, for a `job` handler, in place of making a command of it. */
  asJobs?: boolean;
}

/** Reads Kubernetes manifests: several documents, or a list as kubectl prints one. */
export function readCronJobs(text: string, draft: Draft, { asJobs }: CronJobOptions = {}): void {
  const objects: { kind: string; object: Place }[] = [];
  const collect = (object: Place, implied?: string): void => {
    const kind = object.at('kind').text() ?? implied ?? object.at('kind').required();
    if (kind.endsWith('List')) for (const item of object.at('items').items()) collect(item, kind.slice(0, -4));
    else objects.push({ kind: kind.toLowerCase() === 'cronjob' ? 'CronJob' : kind, object });
  };
  const template = HELM_TEMPLATE.exec(text);
  if (template) {
    const line = text.slice(0, template.index).split('\n').length;
    throw draft.refuse(line, 'this is a Helm template; import what "helm template" prints');
  }
  for (const tree of parseYaml(text, draft.file)) collect(new Place(draft, 'a manifest', tree));

  if (asJobs) {
    for (const { kind, object } of objects) {
      if (kind === 'CronJob') readAsJob(object, draft);
      else draft.warn(object.line, `the kind ${quote(kind)} is not imported${suggestion(kind, ['CronJob'])}`);
    }
    return;
  }
  const cluster = new ClusterValues();
  for (const { kind, object } of objects) {
    if (kind === 'ConfigMap' || kind === 'Secret') cluster.hold({ kind, ...ownerOf(object) }, object);
  }
  // A variable's name depends on what the other jobs need, so a first reading only finds that out.
  const trial = new Draft(draft.path, {});
  for (const { kind, object } of objects) if (kind === 'CronJob') readCronJob(object, cluster, trial);
  cluster.settle();
  for (const { kind, object } of objects) {
    if (kind === 'CronJob') readCronJob(object, cluster, draft);
    else if (!cluster.isUsed(object)) {
      draft.warn(object.line, `the kind ${quote(kind)} is not imported${suggestion(kind, ['CronJob'])}`);
    }
  }
}

function ownerOf(object: Place): Owner {
  const metadata = object.at('metadata');
  return { name: metadata.at('name').text() ?? '', namespace: metadata.at('namespace').text() ?? '' };
}

function readTiming(spec: Place, draft: Draft): Job['schedule'] {
  for (const key of spec.keys().filter((each) => !SPEC_KEYS.includes(each))) {
    throw draft.refuse(
      spec.at(key).line,
      `${quote(key)} is not a field of a CronJob's spec${suggestion(key, SPEC_KEYS)}`,
    );
  }
  const schedule = spec.at('schedule');
  const zone = spec.at('timeZone');
  const zoneName = zone.text();
  const expression = schedule.required();
  const timezone = zoneName ? draft.check(zone.line, () => checkZone(zoneName)) : undefined;
  draft.check(schedule.line, () => normalizeSchedule(expression, { timezone }));

  const policy = spec.at('concurrencyPolicy');
  const policyName = policy.text() ?? 'Allow';
  if (!OVERLAPS.has(policyName)) throw policy.refuse(`${quote(policyName)} is not Allow, Forbid or Replace`);
  const paused = spec.at('suspend').flag() || undefined;
  return { schedule: expression, timezone, overlap: OVERLAPS.get(policyName), paused };
}

/** Kubernetes retries within the Job as it did before, so the task has the one try that such a schedule gets. */
function readAsJob(object: Place, draft: Draft): void {
  const name = object.at('metadata').at('name').required();
  const spec = object.at('spec');
  const template = spec.at('jobTemplate');
  const job = template.at('spec');
  const containers = job.at('template').at('spec').at('containers');
  if (containers.items().length === 0) throw containers.refuse('is missing');
  const metadata = {
    namespace: ownerOf(object).namespace || undefined,
    labels: template.at('metadata').at('labels').whole(),
    annotations: template.at('metadata').at('annotations').whole(),
  };
  const deadline = spec.at('startingDeadlineSeconds');
  const seconds = deadline.count();
  if (seconds === 0) draft.warn(deadline.line, `a ${deadline.key} of 0 is not imported`);
  const backoffLimit = job.at('backoffLimitPerIndex').present ? undefined : BACKOFF_LIMIT;
  draft.add({
    line: object.line,
    name,
    named: true,
    inline: true,
    schedule: { ...readTiming(spec, draft), deadline: seconds ? formatDuration(seconds * SECOND) : undefined },
    handler: {
      job: { ...(Object.values(metadata).some(Boolean) && { metadata }), spec: { backoffLimit, ...job.whole() } },
    },
  });
}

function readCronJob(object: Place, cluster: ClusterValues, draft: Draft): void {
  const name = object.at('metadata').at('name').required();
  const spec = object.at('spec');
  const timing = readTiming(spec, draft);
  const job = spec.at('jobTemplate').at('spec');
  const retries = job.at('backoffLimit').count() ?? BACKOFF_LIMIT;
  const seconds = (place: Place, difference: string | false): string | undefined => {
    const count = place.count();
    if (count === 0) draft.warn(place.line, `a ${place.key} of 0 is not imported`);
    else if (count && difference) draft.warn(place.line, `${place.key} ${difference}`);
    return count ? formatDuration(count * SECOND) : undefined;
  };
  const deadline = seconds(
    spec.at('startingDeadlineSeconds'),
    retries > 0 && 'became deadline, which also stops retries',
  );
  const timeout = seconds(job.at('activeDeadlineSeconds'), retries > 0 && 'became timeout, which counts for each try');
  for (const place of [job.at('parallelism'), job.at('completions')]) {
    if ((place.count() ?? 1) !== 1) draft.warn(place.line, `${place.key} is not imported: a slot makes one task`);
  }
  if (job.at('podFailurePolicy').present)
    draft.warn(job.line, 'podFailurePolicy is not imported: every failure counts');

  draft.add({
    line: object.line,
    name,
    named: true,
    schedule: {
      ...timing,
      deadline,
      timeout,
      maxTries: Math.min(retries + 1, 2 ** 31 - 1),
      backoff: retries > 0 ? BACKOFF : undefined,
    },
    handler: readPod(job.at('template').at('spec'), ownerOf(object), cluster, draft),
  });
}
