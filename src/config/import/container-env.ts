import { isSecretKey } from '../../base/mask.js';
import { printable, quote } from '../../base/text.js';
import { literal } from '../project/variables.js';
import { type ClusterValues, describeHolder, type Holder, type Need } from './cluster-values.js';
import type { Draft } from './draft.js';
import type { Place } from './manifest.js';
import { Quoting } from './shell.js';

/** Stands on both sides of a reference to a variable whose value only the worker will know. No command can hold it. */
const MARK = '\0';
const MOST_ADDED = 16_384;
/** In `$(…)` such a word is taken for a variable, and any other, such as `date`, for a command of the shell. */
const VARIABLE_LIKE = /^[A-Z_][A-Z\d_]*$/;

export interface Owner {
  name: string;
  namespace: string;
}

/** The variables of a container, as Kubernetes makes them: `envFrom` first, and `env` over it. */
export class ContainerEnv {
  private readonly values = new Map<string, string>();
  /** The sources of `envFrom` whose keys are not known. */
  private readonly unseen: { holder: Holder; prefix: string }[] = [];

  constructor(
    container: Place,
    private readonly owner: Owner,
    private readonly cluster: ClusterValues,
    private readonly draft: Draft,
  ) {
    for (const source of container.at('envFrom').items()) this.readAll(source);
    if (this.unseen.length > 0 && cluster.clashes(this.unseen.map(({ holder }) => holder))) {
      draft.warn(
        container.at('envFrom').line,
        'another job has another envFrom, and one worker would give both the same variables: ' +
          'add the ConfigMaps and Secrets to the input, or import the jobs apart, each with its own --queue and worker',
      );
    }
    for (const variable of container.at('env').items()) this.readOne(variable);
  }

  /** The `env` of a handler. */
  toField(): Record<string, string> | undefined {
    const entries = [...this.values].map(([name, value]) => [name, write(value)]);
    return entries.length > 0 ? Object.fromEntries(entries) : undefined;
  }

  /** A word of a command, for ajc.yaml to put the worker's variables into. */
  word(place: Place): string {
    return write(this.expand(place, (value) => value));
  }

  /** A script, for its shell to put them into. Undefined where a shell would not: in a here-document, for one. */
  script(place: Place): string | undefined {
    const parts = this.expand(place, (value, name) => (value.includes(MARK) ? MARK + name + MARK : value)).split(MARK);
    const quoting = new Quoting();
    let script = '';
    for (const [index, part] of parts.entries()) {
      if (index % 2 === 0) quoting.read(part);
      else if (!/^[A-Za-z_]\w*$/.test(part) || /<<|\$'/.test(script)) return undefined;
      script += index % 2 === 0 ? part : quoting.open === "'" ? `'"\${${part}}"'` : `\${${part}}`;
    }
    return script;
  }

  private readAll(source: Place): void {
    const { holder, reference } = this.holderIn(source, 'Ref') ?? {};
    if (!holder || !reference) throw source.refuse('needs a configMapRef or a secretRef');
    const prefix = source.at('prefix').text() ?? '';
    const contents = this.cluster.contents(holder);
    if (!contents) {
      this.unseen.push({ holder, prefix });
      const names = prefix ? `, each with ${quote(prefix)} in front` : '';
      this.draft.warn(
        source.line,
        `envFrom is not imported: give the worker the keys of ${printable(describeHolder(holder))}${names}`,
      );
    }
    for (const [key, value] of contents ?? []) this.take(prefix + key, value, holder, key, reference);
  }

  private readOne(variable: Place): void {
    const name = variable.at('name').required();
    const from = variable.at('valueFrom');
    const { holder, reference } = this.holderIn(from, 'KeyRef') ?? {};
    const field = from.at('fieldRef').at('fieldPath').text() ?? from.at('resourceFieldRef').at('resource').text();
    if (holder && reference) {
      const key = reference.at('key').required();
      this.take(name, this.cluster.contents(holder)?.get(key), holder, key, reference);
    } else if (field === 'metadata.namespace' && this.owner.namespace) this.values.set(name, this.owner.namespace);
    else if (from.present) {
      const qualifiers: Need['qualifiers'] = [this.owner.name, this.owner.namespace];
      this.ask({ name, source: field ? `the pod's ${field}` : 'the cluster', qualifiers }, variable.line, false);
    } else {
      this.values.set(
        name,
        this.expand(variable.at('value'), (value) => value),
      );
      if (isSecretKey(name) && /^[^$]+$/.test(variable.at('value').text() ?? '')) {
        this.draft.warn(variable.line, `${quote(name)} is copied into this file; write a \${VARIABLE} to keep it out`);
      }
    }
  }

  private holderIn(place: Place, ending: string): { holder: Holder; reference: Place } | undefined {
    const secret = place.at(`secret${ending}`);
    const reference = secret.present ? secret : place.at(`configMap${ending}`);
    if (!reference.present) return undefined;
    const kind = secret.present ? 'Secret' : 'ConfigMap';
    return { holder: { kind, namespace: this.owner.namespace, name: reference.at('name').required() }, reference };
  }

  private take(name: string, value: string | undefined, holder: Holder, key: string, reference: Place): void {
    if (value?.includes(MARK)) throw reference.refuse('names a value that holds a NUL character');
    if (value !== undefined) this.values.set(name, value);
    else this.ask(needOf(name, holder, key), reference.line, reference.at('optional').flag());
  }

  private ask(need: Need, line: number, optional: boolean): void {
    const variable = this.cluster.variableFor(need);
    this.values.set(need.name, `${MARK}${variable}${optional ? ':-' : ''}${MARK}`);
    this.draft.warnOnce(
      line,
      `${quote(need.name)} came from ${printable(need.source)}: set ${variable} in the worker's environment`,
    );
  }

  /** Kubernetes replaces `$(NAME)` for a variable defined before, and `$$` with `$`. */
  private expand(place: Place, insert: (value: string, name: string) => string): string {
    const text = place.text() ?? '';
    if (text.includes(MARK)) throw place.refuse('holds a NUL character');
    let added = 0;
    return text.replace(/\$\$|\$\(([^()]*)\)/g, (reference, name?: string) => {
      if (name === undefined) return '$';
      const value = this.valueOf(name, place.line);
      if (value === undefined) return reference;
      added += value.length - reference.length;
      if (added > MOST_ADDED)
        throw place.refuse(`has variables that add more than the limit of ${MOST_ADDED} characters`);
      return insert(value, name);
    });
  }

  private valueOf(name: string, line: number): string | undefined {
    const source = this.unseen.findLast(
      ({ prefix }) => name.startsWith(prefix) && VARIABLE_LIKE.test(name.slice(prefix.length)),
    );
    if (source && !this.values.has(name)) {
      const need = needOf(name, source.holder, name.slice(source.prefix.length));
      const others = this.unseen
        .filter((other) => other !== source)
        .map(({ holder }) => ` or of ${describeHolder(holder)}`);
      this.ask({ ...need, source: need.source + others.join('') }, line, false);
    }
    return this.values.get(name);
  }
}

function needOf(name: string, holder: Holder, key: string): Need {
  const source = `the key ${JSON.stringify(key)} of ${describeHolder(holder)}`;
  return { name, source, qualifiers: [holder.name, holder.namespace] };
}

function write(expanded: string): string {
  return expanded
    .split(MARK)
    .map((part, index) => (index % 2 === 0 ? literal(part) : `\${${part}}`))
    .join('');
}
