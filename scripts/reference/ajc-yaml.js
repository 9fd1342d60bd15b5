// Every key of ajc.yaml, from the schema that editors are given.
import { projectJsonSchema } from '../../dist/config/project/json-schema.js';
import { code, linkTo, page, sentence, table } from './markdown.js';

const TYPE_WORDS = {
  string: 'text',
  integer: 'whole number',
  boolean: '`true`, `false`',
  array: 'list',
  object: 'map',
};

export function ajcYamlPage() {
  const { $schema, ...properties } = projectJsonSchema().properties;
  return page(
    '# Keys of ajc.yaml',
    'Every key that the file can have. [ajc.yaml](../ajc-yaml.md) has examples, and explains variables and applying.',
    'A duration needs a unit, as in `30s` or `1h30m`. Top-level keys that start with `x-` are ignored, and so is `$schema`.',
    'A schedule with a `command`, a `url` or a `job` is a job, and has [other defaults](../run.md#jobs) than those shown here.',
    keysOf({ properties }, []),
  );
}

/** The schema of each entry, where a key holds entries under names of the user's choosing. */
function entryOf({ additionalProperties: entry }) {
  return entry?.properties || entry?.oneOf ? entry : undefined;
}

/** A table of an object's keys, and then a section for each key that has keys of its own. */
function keysOf({ properties, required = [], oneOf }, path) {
  const keys = Object.entries(properties);
  const isNested = (value) => entryOf(value) || value.properties;
  const rows = keys.map(([key, value]) => [
    isNested(value) ? linkTo([...path, key].join('.'), code(key)) : code(key),
    valuesOf(value),
    `${required.includes(key) ? '**Required.** ' : ''}${sentence(value.description)}`,
  ]);
  const choices = oneOf?.flatMap((choice) => choice.required ?? []);
  return [
    choices && `Give exactly one of ${choices.map(code).join(', ')}.`,
    table(['Key', 'Value', 'Meaning'], rows),
    keys.filter(([, value]) => isNested(value)).map(([key, value]) => section(value, [...path, key])),
  ];
}

function section(value, path) {
  const entry = entryOf(value) ?? value;
  const kinds = entry.properties ? [entry] : entry.oneOf;
  return [
    `${'#'.repeat(path.length + 1)} ${path.join('.')}`,
    sentence(value.description),
    kinds.map((kind) => [
      kinds.length > 1 && `**With ${code(kind.required[0])}:**`,
      keysOf(kind, kinds.length > 1 ? [...path, kind.required[0]] : path),
    ]),
  ];
}

function valuesOf(value) {
  const words = (schema) => {
    // A variable may stand for any value, and 0 is the one duration without a unit.
    if (schema.pattern === '\\$\\{' || schema.const === 0) return [];
    if (schema.anyOf) return schema.anyOf.flatMap(words);
    if (schema.enum || 'const' in schema) return (schema.enum ?? [schema.const]).map((each) => code(String(each)));
    if (schema.pattern?.includes('|ms|')) return ['duration'];
    return [schema.type ?? 'any'].flat().flatMap((type) => (type === 'null' ? [] : (TYPE_WORDS[type] ?? type)));
  };
  return [...new Set(words(value))].join(', ');
}
