import { type Direction, fewest } from './differences.js';
import type { Call, ObjectShape, Shape, Types } from './read-types.js';

/** Programs pass these on but never make them, so they may gain members although functions take them. */
const MADE_BY_AJC = /^#(Task|Tasks|HandlerContext)(<|$)/;

/** What would stop a program that compiled against `released` from compiling against `current`. */
export function compareTypes(released: Types, current: Types): string[] {
  const comparison = new TypeComparison(released, current);
  const found = Object.entries(released.values).flatMap(([name, shape]) =>
    name in current.values ? comparison.compare(shape, current.values[name]!, 'output', name) : `${name} is gone`,
  );
  for (const [declared, shape] of Object.entries(released.types)) {
    const [name, before] = splitParameters(declared);
    const match = Object.keys(current.types).find((each) => splitParameters(each)[0] === name);
    const after = match === undefined ? [] : splitParameters(match)[1];
    const needed = (parameters: string[]) => parameters.filter((each) => each === 'T').length;
    if (match === undefined) found.push(`type ${name} is gone`);
    else if (after.length < before.length || needed(after) > needed(before)) found.push(`${declared} became ${match}`);
    else found.push(...comparison.compare(shape, current.types[match]!, 'either', name));
  }
  return found;
}

function splitParameters(declared: string): [string, string[]] {
  const [name = '', ...parameters] = declared.split(/[<,>]/).filter(Boolean);
  return [name, parameters];
}

/** An exported type by itself is neither: the functions that use it tell which way it goes. */
type Use = Direction | 'either';

const OPPOSITE = { input: 'output', output: 'input', either: 'either' } as const;
const isUnknown = (shape: Shape) => shape === 'unknown' || shape === 'any';
const show = (shape: Shape) => (typeof shape === 'string' ? shape : 'foreign' in shape ? shape.foreign : 'an object');

/** The primitive that a literal belongs to. */
function primitiveOf(shape: Shape): Shape {
  if (typeof shape !== 'string') return shape;
  return /^["`]/.test(shape) ? 'string' : /^-?\d/.test(shape) ? 'number' : shape;
}

class TypeComparison {
  /** The pairs under comparison, which are taken to agree where they contain themselves. */
  private readonly open = new Set<string>();

  constructor(
    private readonly released: Types,
    private readonly current: Types,
  ) {}

  compare(before: Shape, after: Shape, use: Use, path: string): string[] {
    if (typeof before !== 'string' || !before.startsWith('#')) return this.compareOptions(before, after, use, path);
    const pair = `${use} ${before} ${JSON.stringify(after)}`;
    if (this.open.has(pair)) return [];
    this.open.add(pair);
    const actualUse = use === 'input' && MADE_BY_AJC.test(before) ? 'either' : use;
    const found = this.compareOptions(this.released.named[before.slice(1)]!, after, actualUse, path);
    this.open.delete(pair);
    return found;
  }

  private compareOptions(before: Shape, after: Shape, use: Use, path: string): string[] {
    const olds = typeof before === 'object' && 'union' in before ? before.union : [before];
    const news = optionsOf(after, this.current);
    if (use !== 'output' && news.some(isUnknown)) return [];
    if (use !== 'input' && olds.includes('void')) return [];
    if (use === 'output' && olds.includes('unknown')) return [];

    const matched = new Set<Shape>();
    const found = olds.flatMap((old) => {
      const results = news.map((option) => this.compareOption(old, option, use, path));
      for (const [index, result] of results.entries()) if (result?.length === 0) matched.add(news[index]!);
      if (use !== 'input' && (old === 'undefined' || old === 'null')) return [];
      return fewest(results) ?? [`${path} lost ${show(old)}`];
    });
    if (found.length > 0 || use !== 'output') return found;
    // A further choice, such as a new state, is an addition. A further kind of value is not.
    const isKnownKind = (option: Shape) => olds.some((old) => primitiveOf(old) === primitiveOf(option));
    const surprises = news.filter((option) => !matched.has(option) && !isKnownKind(option));
    return surprises.map((option) => `${path} may also be ${show(option)}`);
  }

  /** Undefined if the two are not even of one kind. */
  private compareOption(old: Shape, option: Shape, use: Use, path: string): string[] | undefined {
    if (typeof old === 'string' && old.startsWith('#')) {
      return typeof option === 'string' ? undefined : this.compare(old, option, use, path);
    }
    if (typeof old === 'string' || typeof option === 'string') {
      return old === option || (use !== 'output' && primitiveOf(old) === option) ? [] : undefined;
    }
    if (!('foreign' in old) && !('foreign' in option)) {
      return this.compareObjects(old as ObjectShape, option as ObjectShape, use, path);
    }
    if (!('foreign' in old && 'foreign' in option)) return undefined;
    const change = `${old.foreign} ${option.foreign}`;
    const isKept =
      old.foreign === option.foreign ||
      (change === 'Array ReadonlyArray' && use !== 'output') ||
      (change === 'ReadonlyArray Array' && use !== 'input');
    if (!isKept) return undefined;
    return old.of.flatMap((part, index) => this.compare(part, option.of[index] ?? 'never', use, path));
  }

  private compareObjects(before: ObjectShape, after: ObjectShape, use: Use, path: string): string[] {
    const [olds, news] = [membersOf(before), membersOf(after)];
    const found: string[] = [];
    for (const [name, old] of olds) {
      const member = news.get(name);
      const at = `${path}.${name}`;
      if (!member) found.push(`${at} is gone`);
      else if (use === 'output' && member.optional && !old.optional) found.push(`${at} may be missing`);
      else if (use !== 'input' && member.readonly && !old.readonly) found.push(`${at} became read-only`);
      else found.push(...this.compare(old.shape, member.shape, use, at));
    }
    for (const [name, { optional }] of use === 'input' ? news : []) {
      if (!optional && (olds.get(name)?.optional ?? true)) found.push(`${path}.${name} is required`);
    }
    for (const kind of ['calls', 'constructs'] as const) {
      for (const call of before[kind] ?? []) {
        const results = (after[kind] ?? []).map((each) => this.compareCalls(call, each, use, path));
        found.push(...(fewest(results) ?? [`${path} cannot be called`]));
      }
    }
    for (const base of before.bases ?? [])
      found.push(...this.compare(base, { union: after.bases ?? [] }, 'either', path));
    return found;
  }

  private compareCalls(before: Call, after: Call, use: Use, path: string): string[] {
    if (use === 'output' && after.needs > before.needs) return [`${path}() needs another argument`];
    if (after.takes.length < before.takes.length) return [`${path}() lost a parameter`];
    return [
      ...before.takes.flatMap((shape, index) =>
        this.compare(shape, after.takes[index]!, OPPOSITE[use], `${path}(${index + 1})`),
      ),
      ...this.compare(before.returns, after.returns, use, `${path}()`),
    ];
  }
}

function optionsOf(shape: Shape, types: Types): Shape[] {
  if (typeof shape === 'string')
    return shape.startsWith('#') ? optionsOf(types.named[shape.slice(1)]!, types) : [shape];
  return 'union' in shape ? shape.union.flatMap((each) => optionsOf(each, types)) : [shape];
}

function membersOf({ members = {} }: ObjectShape) {
  return new Map(
    Object.entries(members).map(([declared, shape]) => [
      declared.replace(/^readonly |\?$/g, ''),
      { shape, optional: /[?\]]$/.test(declared), readonly: declared.startsWith('readonly ') },
    ]),
  );
}
