// Every function and method of the library, and the types that they take and give.
import { readFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { parse } from 'yaml';
import { describeField, Table } from '../../dist/model/fields/table.js';
import { readDeclarations } from './declarations.js';
import { code, fence, linkTo, page, sentence, table } from './markdown.js';

const EXAMPLES = parse(readFileSync(new URL('examples.yaml', import.meta.url), 'utf8'));

export async function libraryPage() {
  const { entryPoints, types } = readDeclarations();
  const objects = objectsOf(entryPoints, types);
  const groups = [
    ...entryPoints.map(({ name, values }) => ({
      heading: `Exports of ${name}`,
      calls: values.map((value) => ({ ...value, path: value.name })).sort(byName),
    })),
    ...[...objects].map(([name, prefix]) => {
      const { doc, members } = types.get(name);
      const calls = members
        .filter((each) => each.isMethod)
        .map((each) => ({ ...each, path: `${prefix}.${each.name}` }));
      return { heading: name, doc, calls, fields: members.filter((each) => !each.isMethod) };
    }),
  ];
  const plain = [...types.values()].filter(({ name }) => !objects.has(name)).sort(byName);
  return page(
    '# Library reference',
    'Every function and method of the `ajc` package. To learn it, start with [the guide](../guide.md).',
    'In the examples, `ajc` is the client that `connect()` gives, and `id` is the id of a task or of a workflow run. The options of each call, with their defaults, are under the types that it links to.',
    table(
      ['Part', 'Calls'],
      groups.map(({ heading, calls }) => [
        linkTo(heading, heading),
        calls.map(({ name, path }) => linkTo(path, code(name))).join(', '),
      ]),
    ),
    await Promise.all(
      groups.map(async ({ heading, doc, fields = [], calls }) => [
        `## ${heading}`,
        sentence(doc),
        await fieldTable(fields),
        calls.map(describeCall),
      ]),
    ),
    '## Types',
    await Promise.all(plain.map((type) => describeType(type, types))),
  );
}

const byName = (a, b) => (a.name.toLowerCase() < b.name.toLowerCase() ? -1 : 1);

/** The interfaces whose methods a user calls, each with the name that its object has in the examples. */
function objectsOf(entryPoints, types) {
  const objects = new Map();
  const add = (name, prefix = name[0].toLowerCase() + name.slice(1)) => {
    const members = types.get(name)?.members;
    if (objects.has(name) || !members?.some((member) => member.isMethod)) return;
    objects.set(name, prefix);
    if (name === 'Client') for (const part of members) if (!part.isMethod) add(part.type, `ajc.${part.name}`);
    for (const member of members) if (member.isMethod) addResultOf(member);
  };
  const addResultOf = ({ type = '' }) => {
    const name = /^(?:Promise<)?(\w+)/.exec(type)?.[1];
    // A logger is pino's interface, and not ajc's to describe.
    if (name && name !== 'Logger') add(name);
  };
  add('Client', 'ajc');
  add('HandlerContext', 'context');
  for (const { values } of entryPoints) values.forEach(addResultOf);
  return objects;
}

function describeCall({ path, isClass, doc, signatures, mentions }) {
  return [
    `### ${path}${isClass ? '' : '()'}`,
    fence('ts', signatures.join('\n')),
    sentence(doc),
    typeLinks(mentions),
    EXAMPLES[path] && ['Example:', fence('ts', EXAMPLES[path])],
  ];
}

const typeLinks = (names) => names.length > 0 && `Types: ${names.map((name) => linkTo(name)).join(', ')}.`;

async function describeType({ name, doc, text, mentions, members }, types) {
  const head = [`### ${name}`, sentence(doc)];
  if (!members) return [head, fence('ts', text), typeLinks(mentions.filter((each) => each !== name))];
  const inheritedFrom = (base) => members.filter(({ declaredIn }) => declaredIn === base);
  // The options of a task are part of many types, and are listed only once.
  const bases = [...new Set(members.map(({ declaredIn }) => declaredIn))].filter(
    (base) => base !== name && inheritedFrom(base).length === types.get(base)?.members?.length,
  );
  return [
    head,
    await fieldTable(members.filter(({ declaredIn }) => !bases.includes(declaredIn))),
    bases.length > 0 && `It has every field of ${bases.map((base) => linkTo(base)).join(' and ')}.`,
  ];
}

async function fieldTable(members) {
  const row = async (member) => {
    const { name, isOptional, isMethod, signatures, type, mentions } = member;
    const shown = isMethod ? signatures[0].replace(/^\w+\??/, '') : type;
    const links = mentions.map((each) => linkTo(each)).join(', ');
    return [
      code(`${name}${isOptional ? '?' : ''}`),
      mentions.includes(shown) ? links : `${code(shown)}${links && ` (${links})`}`,
      await meaningOf(member),
    ];
  };
  return table(['Field', 'Type', 'Meaning'], await Promise.all(members.map(row)));
}

/** A field's comment. The table of fields in the same file supplies the help or the default that a comment lacks. */
async function meaningOf({ name, doc, file }) {
  const exported = file.includes('/model/fields/') ? await import(pathToFileURL(file.replace(/d\.ts$/, 'js'))) : {};
  const fields = Object.values(exported).flatMap((value) => (value instanceof Table ? value.fields : []));
  const field = fields.find((each) => each.name === name);
  if (!field) return sentence(doc);
  const help = describeField(field);
  const [, meaning, standard = ''] = /^(.*?)( Default: .*)?$/.exec(help);
  if (!doc) return sentence(help);
  if (doc.startsWith('Default: ') && meaning.includes('unless set')) return sentence(help);
  if (doc.startsWith('Default: ')) return `${sentence(meaning)} ${sentence(doc)}`;
  return /default/i.test(doc) ? sentence(doc) : `${sentence(doc)}${standard}`;
}
