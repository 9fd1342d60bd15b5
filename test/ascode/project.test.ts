import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { fileQueues } from '../../src/client/project/file-handlers.js';
import { projectJsonSchema } from '../../src/config/project/json-schema.js';
import { parseProject } from '../../src/config/project/project.js';
import { payloadField, toJsonFile, toYaml } from '../../src/config/project/write.js';
import { AjcError } from '../../src/index.js';
import { contentOf, fixture } from './support.js';

const SAMPLE = fixture('ajc.yaml');
const schedule = (...lines: string[]) =>
  ['schedules:', '  a:', ...['schedule: "@daily"', 'type: t', ...lines].map((line) => `    ${line}`)].join('\n');

describe('reading a file', () => {
  test('gives the fields that it declares', () => {
    expect(contentOf(SAMPLE)).toMatchObject({
      name: 'billing',
      queues: { REPORTS: { concurrency: 5, rate: '100/m' } },
      schedules: { nightly: { payload: '{"title":"Résumé","sizes":[1,2.5]}', tags: ['money'], deadline: '1h' } },
      handlers: { 'report:': { command: './report.sh', env: { MODE: 'full' } } },
    });
  });

  const tabs = (width: number) => SAMPLE.replace(/^ +/gm, (indent) => indent.replaceAll(' '.repeat(width), '\t'));
  test.each([
    ['its JSON form', JSON.stringify(parse(SAMPLE), undefined, '\t')],
    ['a tab for each level', tabs(2)],
    ['a tab for four spaces', tabs(4)],
    ['a tab for eight spaces', tabs(8)],
    ['a tab on one line', SAMPLE.replace('    concurrency', '\tconcurrency')],
    ['no-break spaces', SAMPLE.replace('name: ', 'name:\u00a0').replace('  nightly', '\u00a0 nightly')],
    ['spaces inside quotes', SAMPLE.replace('queue: REPORTS', 'queue: " REPORTS "')],
    ['tabs after colons', SAMPLE.replaceAll(': ', ':\t')],
    ['stray spaces and no last newline', SAMPLE.replaceAll('\n', ' \t\n').trimEnd()],
  ])('reads %s alike', (_, text) => expect(contentOf(text)).toEqual(contentOf(SAMPLE)));

  test('keeps numbers and keys as written', () => {
    const text = `${schedule('payload: {b: 12345678901234567890, 1: 1.50}', 'tags: [007]').replace('a:', '010:')}`;
    expect(contentOf(text).schedules['010']).toMatchObject({
      payload: '{"b":12345678901234567890,"1":1.50}',
      tags: ['007'],
    });
  });

  test('shares fields through anchors, and its own win', () => {
    const text = `x-common: &common {queue: Q, type: other}\n${schedule('<<: *common')}`;
    expect(contentOf(text).schedules.a).toEqual({ schedule: '@daily', type: 't', queue: 'Q' });
  });

  test.each([
    [schedule('timezon: UTC'), 'line 5: schedule "a": "timezon" is not a known field; did you mean "timezone"?'],
    [schedule('__proto__: {}'), 'line 5: schedule "a": "__proto__" is not a known field'],
    [schedule('timeout: 30'), 'line 5: schedule "a": timeout "30" is not a duration: it needs a unit'],
    [schedule('start: +10m'), 'line 5: schedule "a": start "+10m" is relative'],
    [schedule().replace('@daily', '@at now'), 'line 3: schedule "a": @at "now" is relative'],
    [schedule().replace('@daily', '60 * * * *'), 'line 3: schedule "a": minute 60'],
    [schedule().replace('"@daily"', '*/5 * * * *'), 'line 3: a value that starts with * or @ needs quotes'],
    [schedule().replace('"@daily"', '@daily'), 'line 3: a value that starts with * or @ needs quotes'],
    [schedule('timezone: Berlin/Europe'), 'line 5: schedule "a"'],
    [schedule('type: u'), 'line 5: "type" is given twice, first on line 4'],
    [schedule('payload: 1', 'payloadText: x'), 'line 6: schedule "a": give payload or payloadText, not both'],
    [schedule('payload: {zip: 01234}'), 'line 5: schedule "a": "01234" is not a number as JSON writes one'],
    [schedule('payloadBase64: "*"'), 'line 5: schedule "a": payloadBase64 is not base64'],
    [schedule('note: !secret x'), 'line 5: this is not valid YAML'],
    ['schedules:\n  a: {type: t}', 'line 2: schedule "a": schedule is required'],
    ['schedules:\n  - name: a', 'line 1: schedules must be a map'],
    ['\nschedule: {}', 'line 2: "schedule" is not a known section; did you mean "schedules"?'],
    ['handlers:\n  a: {comand: x}', 'line 2: handler "a": "comand" is not a known field; did you mean "command"?'],
    ['handlers:\n  a: {command: x, url: y}', 'give command or url, not both'],
    ['handlers:\n  a: {cwd: x}', 'it needs one of module, command, url, remote'],
    ['name: a\n---\nname: b', 'line 3: a second document'],
    ['// jobs\n{\n"name": "a"}', 'line 1: a comment starts with #'],
    ['# nothing', 'is empty'],
    [schedule(`payload: ${'['.repeat(1_000_000)}`), 'line 5: values are nested deeper than the limit of 64'],
    [
      `x-0: &x0 a\n${Array.from({ length: 99 }, (_, n) => `x-${n + 1}: &x${n + 1} [*x${n}]`).join('\n')}`,
      'nested deeper',
    ],
    [
      `x-0: &x0 a\n${Array.from({ length: 40 }, (_, n) => `x-${n + 1}: &x${n + 1} [*x${n}, *x${n}]`).join('\n')}`,
      'the aliases stand for more than the limit of 64 MiB',
    ],
    ['x-a: &a [*a]', 'an alias with no anchor before it'],
  ])('refuses mistake %# with its line and cause', (text, message) => expect(() => contentOf(text)).toThrow(message));

  test('answers any damage with a result or a one-line error', () => {
    const damage = fc.tuple(
      fc.nat(SAMPLE.length),
      fc.nat(8),
      fc.string({ unit: fc.constantFrom(...'[]{}:,*&!|>"\'#-?\t\n $a1') }),
    );
    const property = fc.property(fc.array(damage, { minLength: 1, maxLength: 3 }), (edits) => {
      const text = edits.reduce((all, [at, cut, put]) => all.slice(0, at) + put + all.slice(at + cut), SAMPLE);
      try {
        contentOf(text);
      } catch (error: any) {
        expect(error).toBeInstanceOf(AjcError);
        expect(error.message).toMatch(/^file "ajc.yaml"(, line \d+:| is empty).*$/);
      }
    });
    fc.assert(property, { seed: 4, numRuns: 300 });
  });
});

describe('variables', () => {
  test('become values, never YAML', () => {
    const hostile = `"}\nqueue: other # \${AGAIN}`;
    const text = schedule(`payload: {a: "\${A}", b: "$\${A}", n: "\${N}"}`, `limit: \${N}`, `queue: \${EMPTY:-Q}`);
    const { payload, ...rest } = contentOf(text, { A: hostile, N: '3', EMPTY: '' }).schedules.a;
    expect(JSON.parse(payload)).toEqual({ a: hostile, b: `\${A}`, n: '3' });
    expect(rest).toMatchObject({ limit: 3, queue: 'Q' });
  });

  test('are needed only by what is used', () => {
    const project = parseProject(schedule('queue: Q', `payload: \${TOKEN}`), 'ajc.yaml', {});
    expect(fileQueues(project)).toEqual(['Q']);
    expect(() => project.schedules[0]!.fields()).toThrow('line 6: schedule "a": the variable TOKEN is not set');
  });

  test('in a shell line are left to the shell', () => {
    const handlers = { a: { command: `echo \${A}` }, b: { command: ['/bin/bash', '-ec', `echo \${A}`, `\${A}`] } };
    expect(contentOf(JSON.stringify({ handlers }), { A: '; x' }).handlers).toEqual({
      a: { command: `echo \${A}` },
      b: { command: ['/bin/bash', '-ec', `echo \${A}`, '; x'] },
    });
  });

  test('with secret names stay out of errors', () => {
    expect(() => contentOf(schedule(`queue: \${API_TOKEN}`), { API_TOKEN: `hunter 2${'x'.repeat(200)}` })).toThrow(
      /^(?!.*hunter).*line 5.*API_TOKEN/,
    );
  });
});

test('any payload is written so that it reads back as the same bytes', () => {
  const awkward = fc.string({
    unit: fc.constantFrom(...' \n\t\r#:-"\'\\{$}<~a1\u0085\u2028\ufeff\u202e', '<<', '${', 'null'),
  });
  const payloads = fc.oneof(
    fc.uint8Array(),
    awkward,
    fc.json({ stringUnit: 'binary' }),
    fc.dictionary(awkward, fc.oneof(awkward, fc.array(awkward))).map((value) => JSON.stringify(value)),
  );
  const property = fc.property(payloads, fc.constantFrom(toYaml, toJsonFile), (given, write) => {
    const bytes = Buffer.from(given as Uint8Array);
    const text = write({ schedules: new Map([['a', { schedule: '@daily', type: 't', ...payloadField(bytes) }]]) });
    const { payload, payloadText, payloadBase64 = '' } = contentOf(text).schedules.a;
    const read = payload ?? payloadText;
    expect(read === undefined ? Buffer.from(payloadBase64, 'base64') : Buffer.from(read)).toEqual(bytes);
  });
  fc.assert(property, { seed: 4, numRuns: 400 });
});

test('the published JSON Schema is current, and describes every field (to renew it: npm run schema)', () => {
  const published = JSON.parse(readFileSync(new URL('../../ajc.schema.json', import.meta.url), 'utf8'));
  expect(published).toEqual(projectJsonSchema());
  const { queues, workflows, schedules, handlers } = published.properties;
  for (const entry of [
    queues.additionalProperties,
    workflows.additionalProperties,
    workflows.additionalProperties.properties.steps.additionalProperties,
    schedules.additionalProperties,
    ...handlers.additionalProperties.oneOf,
  ]) {
    for (const [name, field] of Object.entries(entry.properties)) expect(field, name).toHaveProperty('description');
  }
});
