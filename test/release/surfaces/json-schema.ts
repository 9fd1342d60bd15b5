import { isDeepStrictEqual } from 'node:util';
import { sample, stringMatching } from 'fast-check';
import { compareEntries, type Direction, fewest } from './differences.js';

export type Schema = any;

const ANNOTATIONS = ['description', 'title', 'summary', 'examples', '$comment'];
const TYPES = ['object', 'array', 'string', 'number', 'boolean', 'null'];
const BOUNDS: Record<string, [lower: string[], upper: string[]]> = {
  object: [['minProperties'], ['maxProperties']],
  array: [['minItems'], ['maxItems']],
  string: [['minLength'], ['maxLength']],
  number: [
    ['minimum', 'exclusiveMinimum'],
    ['maximum', 'exclusiveMaximum'],
  ],
};
/** Rules that are not compared by meaning, so an input may only keep or drop them. */
const OPAQUE = [
  'format',
  'uniqueItems',
  'multipleOf',
  'not',
  'if',
  'then',
  'else',
  'contains',
  'prefixItems',
  'dependencies',
  'dependentRequired',
  'dependentSchemas',
  'unevaluatedProperties',
];

/** A schema, or a document with schemas in it, without the texts that are only for people. */
export function withoutTexts(document: Schema): Schema {
  // A property that is called "description" is an object, and stays.
  const isText = (key: string, value: unknown) =>
    ANNOTATIONS.includes(key) && (typeof value === 'string' || Array.isArray(value));
  return JSON.parse(JSON.stringify(document, (key, value) => (isText(key, value) ? undefined : value)));
}

/** What a released schema of an input allowed and the current one does not. */
export function compareInputSchemas(released: Schema, current: Schema): string[] {
  return new SchemaComparison(released, current, 'input').compare(released, current, '$');
}

/** Compares schemas by meaning. The two documents are those that their references point into. */
export class SchemaComparison {
  private readonly open = new Set<string>();

  constructor(
    private readonly released: Schema,
    private readonly current: Schema,
    private readonly direction: Direction,
  ) {}

  compare(before: Schema = {}, after: Schema = {}, path: string): string[] {
    if (isAnything(this.direction === 'input' ? after : before)) return [];
    const pair = `${before.$ref} ${after.$ref}`;
    if (this.open.has(pair)) return [];
    if (before.$ref && after.$ref) this.open.add(pair);
    const [olds, news] = [optionsOf(before, this.released), optionsOf(after, this.current)];
    const found = olds.flatMap((old) =>
      this.direction === 'input' ? this.accepted(old, news, path) : this.given(old, news, path),
    );
    if (this.direction === 'output') {
      for (const { type } of news)
        if (!olds.some((old) => covers(old.type, type))) found.push(`${path} may also be ${type}`);
    }
    this.open.delete(pair);
    return [...new Set(found)];
  }

  /** Whether one of the current options still takes all that a released option took. */
  private accepted(old: Schema, news: Schema[], path: string): string[] {
    if ('const' in old)
      return news.some((option) => allows(option, old.const)) ? [] : [`${path} refuses ${JSON.stringify(old.const)}`];
    const results = news
      .filter((option) => covers(option.type, old.type) && !('const' in option))
      .map((option) => [...narrowings(old, option, path), ...this.compareParts(old, option, path)]);
    return fewest(results) ?? [`${path} refuses some values of type ${old.type}`];
  }

  /** Whether one of the current options still gives all that a released option gave. */
  private given(old: Schema, news: Schema[], path: string): string[] {
    if (old.type === 'null') return [];
    if ('const' in old)
      return news.some((option) => allows(option, old.const)) ? [] : [`${path} lost ${JSON.stringify(old.const)}`];
    const results = news
      .filter((option) => covers(old.type, option.type))
      .map((option) => this.compareParts(old, option, path));
    return fewest(results) ?? [`${path} is not of type ${old.type}`];
  }

  private compareParts(old: Schema, option: Schema, path: string): string[] {
    const found =
      'default' in old && !isDeepStrictEqual(old.default, option.default) ? [`${path} has another default`] : [];
    if (old.type === 'array') found.push(...this.compare(old.items, option.items, `${path}[]`));
    if (old.type !== 'object') return found;

    const compare = (before: Schema, after: Schema, at: string) => this.compare(before, after, at);
    found.push(...compareEntries(old.properties, option.properties, `${path}.`, compare));
    found.push(...compareEntries(old.patternProperties, option.patternProperties, `${path}.`, compare));
    const added = (from: Schema, to: Schema) => to.required.filter((name: string) => !from.required.includes(name));
    if (this.direction === 'input') {
      const names = ({ propertyNames }: Schema) => ({ type: 'string', ...propertyNames });
      found.push(...added(old, option).map((name: string) => `${path}.${name} is required`));
      found.push(...this.compare(names(old), names(option), `a name in ${path}`));
    } else found.push(...added(option, old).map((name: string) => `${path}.${name} may be missing`));
    if (old.additionalProperties === false) return found;
    if (option.additionalProperties !== false)
      found.push(...this.compare(old.additionalProperties, option.additionalProperties, `${path}.*`));
    else if (this.direction === 'input' || old.additionalProperties) found.push(`${path} lost its further properties`);
    return found;
  }
}

const isAnything = (schema: Schema) =>
  schema === true || (schema !== false && Object.keys(withoutTexts(schema)).length === 0);
const covers = (wide: string, narrow: string) => wide === narrow || (wide === 'number' && narrow === 'integer');

function typeOf(value: unknown): string {
  if (value === null || Array.isArray(value)) return value === null ? 'null' : 'array';
  return Number.isInteger(value) ? 'integer' : typeof value;
}

/** A schema as plain alternatives, each of one type or one value, with no reference or combination at its top. */
function optionsOf(schema: Schema, document: Schema): Schema[] {
  if (typeof schema === 'boolean') return schema ? optionsOf({}, document) : [];
  const { $ref, allOf = [], anyOf, oneOf, enum: values, type = TYPES, ...rest } = schema;
  let options = [type].flat().map((each) => ({ required: [], ...rest, type: each }));
  const restrictTo = (choices: Schema[]) => {
    const others = choices.flatMap((choice) => optionsOf(choice, document));
    options = options.flatMap((option) => others.flatMap((other) => intersect(option, other)));
  };
  if ($ref)
    restrictTo([
      $ref
        .split('/')
        .slice(1)
        .reduce((part: Schema, key: string) => part[key], document),
    ]);
  for (const choices of [anyOf, oneOf, values?.map((value: unknown) => ({ const: value }))])
    if (choices) restrictTo(choices);
  for (const part of allOf) restrictTo([part]);
  return options.flatMap((option) => {
    if ('const' in option)
      return covers(option.type, typeOf(option.const)) ? { ...option, type: typeOf(option.const) } : [];
    return option.type === 'boolean' ? [true, false].map((value) => ({ ...option, const: value })) : option;
  });
}

function intersect(a: Schema, b: Schema): Schema[] {
  if (!covers(a.type, b.type) && !covers(b.type, a.type)) return [];
  if ('const' in a && 'const' in b && !isDeepStrictEqual(a.const, b.const)) return [];
  const properties = { ...a.properties };
  for (const [name, part] of Object.entries(b.properties ?? {}))
    properties[name] = name in properties ? { allOf: [properties[name], part] } : part;
  return [
    {
      ...a,
      ...b,
      type: covers(a.type, b.type) ? b.type : a.type,
      properties,
      required: [...a.required, ...b.required],
    },
  ];
}

function allows(option: Schema, value: any): boolean {
  if ('const' in option) return isDeepStrictEqual(option.const, value);
  if (!covers(option.type, typeOf(value))) return false;
  if (typeof value === 'number')
    return !(
      value < option.minimum ||
      value > option.maximum ||
      value <= option.exclusiveMinimum ||
      value >= option.exclusiveMaximum
    );
  if (typeof value !== 'string') return true;
  return (
    !(value.length < option.minLength || value.length > option.maxLength) &&
    new RegExp(option.pattern ?? '', 'u').test(value)
  );
}

function narrowings(old: Schema, option: Schema, path: string): string[] {
  const [lower = [], upper = []] = BOUNDS[old.type === 'integer' ? 'number' : old.type] ?? [];
  const rules = [
    ...lower.filter((rule) => option[rule] > (old[rule] ?? (old.type.match(/number|integer/) ? -Infinity : 0))),
    ...upper.filter((rule) => option[rule] < (old[rule] ?? Infinity)),
    ...OPAQUE.filter(
      (rule) => rule in option && !isDeepStrictEqual(withoutTexts([old[rule]]), withoutTexts([option[rule]])),
    ),
  ];
  const found = rules.map((rule) => `${path} is narrowed by ${rule}`);
  if (old.type === 'string' && option.pattern && option.pattern !== old.pattern) {
    const refused = textsMatching(old.pattern ?? '^.*$').find((text) => allows(old, text) && !allows(option, text));
    if (refused !== undefined) found.push(`${path} is narrowed by pattern`);
  }
  return found;
}

const texts = new Map<string, string[]>();

/** Two patterns are compared by trying short and long texts, always the same ones. */
function textsMatching(pattern: string): string[] {
  if (!texts.has(pattern)) {
    const ofSize = (size: 'xsmall' | 'small' | 'medium') =>
      sample(stringMatching(new RegExp(pattern), { size }), { seed: 1, numRuns: 200 });
    texts.set(pattern, (['xsmall', 'small', 'medium'] as const).flatMap(ofSize));
  }
  return texts.get(pattern)!;
}
