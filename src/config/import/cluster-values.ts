import { distinctNames } from './distinct.js';
import type { Place } from './manifest.js';

/** A worker has these for itself, so a job's value needs another name there. */
const WORKERS_OWN = /^(?:(?:NATS|AJC)_.*|CONTEXT|PATH|HOME|PWD|USER|HOSTNAME)$/;

/** A ConfigMap or a Secret, which the manifests may name without holding it. */
export interface Holder {
  kind: 'ConfigMap' | 'Secret';
  namespace: string;
  name: string;
}

/** A value that only the cluster knew, and that the worker's environment must now give. */
export interface Need {
  /** What the container calls it. */
  name: string;
  /** Where it came from, in words. Needs with the same name and source are one. */
  source: string;
  /** Tell it from others of its name: the name of its holder or job, then the namespace. */
  qualifiers: [string, string];
}

/** The values that containers take from their cluster. */
export class ClusterValues {
  private readonly objects = new Map<string, Place>();
  private readonly used = new Set<Place>();
  private readonly needs = new Map<string, Need>();
  private variables = new Map<string, string>();
  /** For each job, the holders in its `envFrom` that are not among the manifests. */
  private readonly unseen = new Set<string>();

  hold(holder: Holder, object: Place): void {
    this.objects.set(describeHolder(holder), object);
  }

  isUsed(object: Place): boolean {
    return this.used.has(object);
  }

  /** The keys of a holder that is among the manifests, with their values unless it is a Secret. */
  contents(holder: Holder): Map<string, string | undefined> | undefined {
    const object = this.objects.get(describeHolder(holder));
    if (!object) return undefined;
    this.used.add(object);
    const entries = ['data', 'stringData'].flatMap((part) =>
      object
        .at(part)
        .keys()
        .map((key) => object.at(part).at(key)),
    );
    return new Map(entries.map((entry) => [entry.key, holder.kind === 'Secret' ? undefined : (entry.text() ?? '')]));
  }

  /** Notes the holders of one job whose keys are unknown, and says whether another job has others. */
  clashes(holders: readonly Holder[]): boolean {
    return this.unseen.add(holders.map(describeHolder).join()).size > 1;
  }

  /** The worker's variable for a value. It is final only after `settle`. */
  variableFor(need: Need): string {
    const id = `${need.name} ${need.source}`;
    if (!this.needs.has(id)) this.needs.set(id, need);
    return this.variables.get(id) ?? identifier(need.name);
  }

  /** Gives each value that has been asked for a variable of its own. */
  settle(): void {
    const needs = [...this.needs.values()];
    const qualified = ({ name, qualifiers }: Need, count: number): string =>
      identifier([...qualifiers.slice(0, count).reverse(), name].filter(Boolean).join('_').toUpperCase());
    const names = distinctNames(needs, [
      (need) => (WORKERS_OWN.test(need.name) ? `JOB_${need.name}` : identifier(need.name)),
      (need) => qualified(need, 1),
      (need) => qualified(need, 2),
      (need) => `${qualified(need, 2)}_${needs.indexOf(need) + 1}`,
    ]);
    this.variables = new Map([...this.needs.keys()].map((id, index) => [id, names[index] ?? '']));
  }
}

export function describeHolder({ kind, namespace, name }: Holder): string {
  return `the ${kind} ${JSON.stringify(namespace ? `${namespace}/${name}` : name)}`;
}

function identifier(name: string): string {
  return name.replace(/\W/g, '_').replace(/^\d/, '_$&');
}
