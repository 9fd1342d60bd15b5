import { invalid } from '../../../base/errors.js';
import { isObject } from '../../../base/shape.js';
import { quote } from '../../../base/text.js';

/** A container, as Kubernetes describes one. */
export interface JobContainer {
  env?: { name: string; [field: string]: unknown }[];
  [field: string]: unknown;
}

/** What a CronJob has under `jobTemplate`. ajc chooses the Job's name. */
export interface JobTemplate {
  metadata?: { namespace?: string; labels?: Record<string, string>; annotations?: Record<string, string> };
  spec: {
    activeDeadlineSeconds?: number;
    ttlSecondsAfterFinished?: number;
    template: {
      metadata?: object;
      spec: { containers: JobContainer[]; initContainers?: JobContainer[]; [field: string]: unknown };
    };
    [field: string]: unknown;
  };
}

/** Checks the parts that ajc reads. The API server checks the rest when the Job is created. */
export function checkTemplate(job: unknown): asserts job is JobTemplate {
  const at = (path: string): unknown =>
    path.split('.').reduce((value, key) => (isObject(value) ? value[key] : undefined), job);
  const refuse = (fault: string): Error => invalid(`job${fault}`, { field: 'job' });
  const isList = (value: unknown): value is Record<string, unknown>[] => Array.isArray(value) && value.every(isObject);
  const containers = at('spec.template.spec.containers');
  const others = at('spec.template.spec.initContainers') ?? [];
  if (!isList(containers) || containers.length === 0) {
    throw refuse(" needs a list under spec.template.spec.containers, as a CronJob's jobTemplate has");
  }
  if (!isList(others) || ![...containers, ...others].every(({ env }) => isList(env ?? []))) {
    throw refuse(' must give initContainers, and the env of each container, as lists of maps');
  }
  for (const [path, part, known] of [
    ['', job, ['metadata', 'spec']],
    ['.metadata', at('metadata') ?? {}, ['namespace', 'labels', 'annotations']],
  ] as [string, unknown, string[]][]) {
    if (!isObject(part)) throw refuse(`${path} must be a map`);
    const stray = Object.keys(part).find((key) => !known.includes(key));
    if (stray !== undefined) throw refuse(`${path} cannot have ${quote(stray)}, only ${known.join(', ')}`);
  }
  const namespace = at('metadata.namespace') ?? 'default';
  if (typeof namespace !== 'string' || !/^[a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?$/.test(namespace)) {
    throw refuse(`.metadata.namespace ${quote(String(namespace))} is not the name of a Kubernetes namespace`);
  }
  for (const path of ['spec.activeDeadlineSeconds', 'spec.ttlSecondsAfterFinished']) {
    if (!Number.isInteger(at(path) ?? 0)) throw refuse(`.${path} must be a whole number`);
  }
}
