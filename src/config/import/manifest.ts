import type { AjcError } from '../../base/errors.js';
import { jobValue } from '../project/job-value.js';
import { isAbsent, type Tree } from '../project/tree.js';
import { literal } from '../project/variables.js';
import type { Draft } from './draft.js';

/** A place in a Kubernetes manifest, which may hold nothing. A value of the wrong kind is refused with its line. */
export class Place {
  readonly line: number;
  private readonly tree: Tree | undefined;

  constructor(
    private readonly draft: Draft,
    readonly key: string,
    tree: Tree | undefined,
    parentLine = 1,
  ) {
    this.line = tree?.line ?? parentLine;
    this.tree = isAbsent(tree) ? undefined : tree;
  }

  get present(): boolean {
    return this.tree !== undefined;
  }

  at(key: string): Place {
    return new Place(this.draft, key, this.members().get(key), this.line);
  }

  keys(): string[] {
    return [...this.members().keys()];
  }

  items(): Place[] {
    if (this.tree && this.tree.kind !== 'list') throw this.refuse('must be a list');
    return this.tree?.items.map((item) => new Place(this.draft, `an entry of ${this.key}`, item)) ?? [];
  }

  text(): string | undefined {
    if (this.tree && this.tree.kind !== 'scalar') throw this.refuse('must be text');
    return this.tree?.text;
  }

  required(): string {
    const text = this.text();
    if (!text) throw this.refuse('is missing');
    return text;
  }

  count(): number | undefined {
    const text = this.text();
    if (text !== undefined && !/^\d{1,10}$/.test(text)) throw this.refuse('must be a whole number');
    return text === undefined ? undefined : Number(text);
  }

  /** Kubernetes reads YAML 1.1, where `yes` and `on` are true. */
  flag(): boolean {
    const text = this.text() ?? 'false';
    if (!/^(true|yes|on|false|no|off)$/i.test(text)) throw this.refuse('must be true or false');
    return /^(true|yes|on)$/i.test(text);
  }

  /** This part of a Job's template, as an ajc.yaml writes it. */
  whole(): Record<string, unknown> | undefined {
    return (
      this.tree &&
      (jobValue({ kind: 'map', line: this.line, members: this.members() }, literal) as Record<string, unknown>)
    );
  }

  refuse(fault: string): AjcError {
    return this.draft.refuse(this.line, `${this.key} ${fault}`);
  }

  private members(): Map<string, Tree> {
    if (this.tree && this.tree.kind !== 'map') throw this.refuse('must be a map');
    return this.tree?.members ?? new Map();
  }
}
