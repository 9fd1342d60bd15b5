// Shows that the guard can fail: each comparison is given the release's own fixture with one thing changed.
import { describe, expect, test } from 'vitest';
import { readFixture } from './fixtures.js';
import { compareReadings } from './store/readings.js';
import { SURFACES } from './surfaces/surfaces.js';

/** What is done to a copy of the fixture, and the one kind of difference that this must give, if any. */
type Case = [name: string, change: (copy: any) => unknown, difference?: string];

function cases(fixture: string, rows: Case[], compare = SURFACES[fixture]?.compare) {
  describe(fixture, () => {
    for (const [name, change, difference] of rows) {
      test(`${name} ${difference ? 'fails' : 'passes'}`, () => {
        const copy = readFixture('0.1.0', fixture);
        change(copy);
        expect(copy).not.toEqual(readFixture('0.1.0', fixture));
        const found = compare!(readFixture('0.1.0', fixture), copy);
        if (difference) expect(found).toContainEqual(expect.stringContaining(difference));
        else expect(found).toEqual([]);
      });
    }
  });
}

const set = Object.assign;

const add = (copy: any) => copy.commands['ajc tasks add'];
cases('commands', [
  ['a removed command', (copy) => delete copy.commands['ajc cron pause'], 'ajc cron pause is gone'],
  ['a removed alias', (copy) => add(copy).aliases.pop(), 'ajc tasks add lost enqueue'],
  ['a removed argument', (copy) => add(copy).arguments.pop(), 'argument 2 is gone'],
  ['a removed flag', (copy) => delete add(copy).flags['--tries'], 'ajc tasks add --tries is gone'],
  ['a removed global flag', (copy) => delete copy.everywhere['--creds'], 'ajc cron list --creds is gone'],
  ['a removed short flag', (copy) => delete add(copy).flags['--queue'].short, '--queue lost -q'],
  ['a removed variable', (copy) => copy.everywhere['--context'].env.pop(), '--context lost CONTEXT'],
  ['a removed choice', (copy) => add(copy).flags['--priority'].choices.pop(), '--priority lost low'],
  ['an argument made required', (copy) => set(add(copy).arguments[0], { value: 'required' }), 'needs another argument'],
  ['a flag made mandatory', (copy) => set(add(copy).flags['--queue'], { mandatory: true }), 'needs --queue'],
  ['a switch that takes a value', (copy) => set(add(copy).flags['--wait'], { value: 'optional' }), 'differently'],
  ['another default', (copy) => set(copy.commands['ajc dev'].flags['--port'], { default: 1 }), 'another default'],
  ['an added command', (copy) => set(copy.commands, { 'ajc new': { flags: {} } })],
  ['an added flag', (copy) => set(add(copy).flags, { '--new': {} })],
  [
    'an added alias and choice',
    (copy) => [add(copy).aliases.push('x'), add(copy).flags['--priority'].choices.push('x')],
  ],
  ['an added optional argument', (copy) => add(copy).arguments.push({ value: 'optional' })],
]);

cases('exports', [
  ['a removed entry point', (copy) => delete copy['ajc/testing'], 'ajc/testing is gone'],
  ['a removed function', (copy) => copy['ajc/server'].pop(), 'ajc/server lost function createApi'],
  ['a function that became an object', (copy) => set(copy, { 'ajc/server': ['object createApi'] }), 'lost function'],
  ['an added function', (copy) => copy.ajc.push('function more')],
]);

const runtime = (copy: any) => copy.choria_asyncjobs_handler_runtime;
cases('metrics', [
  ['a removed metric', (copy) => delete copy.choria_asyncjobs_queue_paused, 'queue_paused is gone'],
  ['a removed label', (copy) => runtime(copy).labels.pop(), 'handler_runtime lost type'],
  ['another type', (copy) => set(runtime(copy), { type: 'histogram' }), 'became a histogram'],
  ['an added metric and label', (copy) => [set(copy, { more: runtime(copy) }), runtime(copy).labels.push('more')]],
]);

const schedule = (copy: any) => copy.properties.schedules.additionalProperties;
const field = (copy: any, name: string) => schedule(copy).properties[name];
const names = (copy: any) => copy.properties.schedules.propertyNames;
cases('ajc-schema', [
  ['a removed property', (copy) => delete schedule(copy).properties.jitter, '$.schedules.*.jitter is gone'],
  ['a removed choice', (copy) => field(copy, 'overlap').anyOf[0].enum.pop(), 'overlap refuses "replace"'],
  ['a removed alternative', (copy) => field(copy, 'limit').anyOf.pop(), 'limit refuses some values of type string'],
  ['a removed kind of handler', (copy) => copy.properties.handlers.additionalProperties.oneOf.pop(), 'remote is gone'],
  ['a lower maximum', (copy) => set(field(copy, 'limit').anyOf[0], { maximum: 9 }), 'narrowed by maximum'],
  ['a new length limit', (copy) => set(field(copy, 'queue'), { maxLength: 9 }), 'narrowed by maxLength'],
  ['a narrower pattern', (copy) => set(names(copy), { pattern: '^[a-zA-Z0-9_]{1,200}$' }), 'narrowed by pattern'],
  ['a pattern for shorter names', (copy) => set(names(copy), { pattern: '^[\\w-]{1,64}$' }), 'narrowed by pattern'],
  ['a type for any payload', (copy) => set(field(copy, 'payload'), { type: 'object' }), 'payload refuses'],
  ['a property made required', (copy) => schedule(copy).required.push('queue'), 'queue is required'],
  [
    'an added property and choice',
    (copy) => [set(schedule(copy).properties, { more: {} }), field(copy, 'overlap').anyOf[0].enum.push('x')],
  ],
  ['a wider pattern', (copy) => set(names(copy), { pattern: '^[\\w.-]+$' })],
  ['a description', (copy) => set(field(copy, 'payload'), { description: 'Anything.' })],
  ['another order of alternatives', (copy) => field(copy, 'jitter').anyOf.reverse()],
  [
    'a part moved behind a reference',
    (copy) => {
      copy.$defs = { Duration: field(copy, 'jitter') };
      schedule(copy).properties.jitter = { $ref: '#/$defs/Duration' };
    },
  ],
]);

const image = (copy: any) => copy.definitions.image;
cases('chart-schema', [
  ['a removed value', (copy) => delete image(copy).properties.tag, '$.image.tag is gone'],
  ['a narrowed value', (copy) => set(image(copy).properties, { repository: { const: 'ajc' } }), 'repository refuses'],
  ['an added value', (copy) => set(image(copy).properties, { more: { type: 'string' } })],
]);

const post = (copy: any) => copy.paths['/v1/tasks'].post;
const body = (copy: any) => post(copy).requestBody.content['application/json'].schema;
const query = (copy: any) => copy.paths['/v1/tasks'].get.parameters;
const task = (copy: any) => copy.components.schemas.Task;
cases('openapi', [
  ['a removed route', (copy) => delete copy.paths['/v1/tasks'].post, 'POST /v1/tasks is gone'],
  ['a removed parameter', (copy) => query(copy).shift(), 'GET /v1/tasks query'],
  ['a removed status', (copy) => delete post(copy).responses[200], 'answer 200 is gone'],
  ['a removed input', (copy) => delete body(copy).properties.deadline, '$.deadline is gone'],
  ['a removed output', (copy) => delete task(copy).properties.last_err, '$.tasks[].last_err is gone'],
  ['a narrowed input', (copy) => set(body(copy).properties.type, { maxLength: 3 }), 'narrowed by maxLength'],
  ['a parameter made required', (copy) => set(query(copy)[0], { required: true }), 'GET /v1/tasks needs query'],
  ['an output made optional', (copy) => task(copy).required.shift(), '$.id may be missing'],
  ['an output that may be null', (copy) => set(task(copy).properties.id, { type: ['string', 'null'] }), 'also be null'],
  ['an added route', (copy) => set(copy.paths, { '/v1/more': { post: post(copy) } })],
  ['an added input', (copy) => set(body(copy).properties, { more: { type: 'string' } })],
  ['an added output', (copy) => [set(task(copy).properties, { more: {} }), task(copy).required.push('more')]],
]);

const first = (copy: any) => copy['schedules.get everything'];
cases(
  'readings',
  [
    ['a removed field', (copy) => delete first(copy).jitter, 'everything.jitter is gone'],
    ['a record left out', (copy) => copy['tasks.list'].pop(), 'tasks.list had'],
    ['another value', (copy) => set(first(copy), { limit: 3 }), 'limit was 30 and is 3'],
    ['a text in place of a date', (copy) => set(first(copy), { updatedAt: '2025-03-03' }), 'updatedAt was'],
    ['another time of restoring', (copy) => set(first(copy), { updatedAt: 'Date 2025-03-03' })],
    ['an added field', (copy) => set(first(copy), { more: 1 })],
  ],
  compareReadings,
);

test('the recorded store has a task in every state and a run with every outcome', () => {
  const { streams } = readFixture('0.1.0', 'store');
  const { types, named } = readFixture('0.1.0', 'types');
  const stored = (stream: string, name: string) =>
    new Set(streams[stream].messages.map(({ data }: any) => JSON.stringify(data[name])));
  const declared = (name: string) => new Set((named[name] ?? types[`ajc ${name}`]).union);
  expect(stored('CHORIA_AJ_TASKS', 'state')).toEqual(declared('TaskState'));
  expect(stored('CHORIA_AJ_RUNS', 'outcome')).toEqual(declared('RunOutcome').add(undefined));
});
