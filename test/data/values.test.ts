import fc from 'fast-check';
import { expect, test } from 'vitest';
import { indentJson, isJson } from '../../src/base/json-text.js';
import { maskJson, maskSecrets } from '../../src/base/mask.js';
import { parseJson } from '../../src/base/shape.js';
import { commandHandler } from '../../src/index.js';
import { encodePayload } from '../../src/model/payload.js';
import { runHandler } from '../../src/testing.js';

test('JSON as text is checked, indented and masked as its value would be', () => {
  const damage = fc.constantFrom('', ...'{}[]",:\\0-.e \n\u0001');
  const property = fc.property(fc.jsonValue(), fc.nat(), damage, (value, at, character) => {
    const json = JSON.stringify({ a: value, token: value, z: [value] });
    const damaged = json.slice(0, at % json.length) + character + json.slice((at % json.length) + 1);
    expect([isJson(json), isJson(damaged)]).toEqual([true, parseJson(damaged) !== undefined]);
    expect(indentJson(json)).toBe(JSON.stringify(JSON.parse(json), null, 2));
    expect(maskJson(json)).toBe(JSON.stringify(maskSecrets(JSON.parse(json))));
  });
  fc.assert(property, { seed: 8, numRuns: 500 });
});

test.each([
  ['a Promise', Promise.resolve(1)],
  ['a Map', new Map([[1, 2]])],
  ['a Set', new Set([1])],
  ['an Error', Object.assign(new TypeError('no'), { code: 1 })],
  ['a Blob', new Blob(['a'])],
  ['a Response', new Response('a')],
  ['a RegExp', /a/],
])('%s is refused as a payload and as a result, with its path', async (what, value) => {
  const message = `${what} at "rows[1].cell" has no JSON form`;
  const holder = { rows: [1, { cell: value }] };
  expect(() => encodePayload(value)).toThrow(`${what} has no JSON form`);
  expect(() => encodePayload(holder)).toThrow(message);
  expect(await runHandler(() => holder)).toMatchObject({
    state: 'terminated',
    lastError: expect.stringContaining(message),
  });
});

test('an ArrayBuffer is bytes, NaN is no payload, and dates and instances pass', async () => {
  const { buffer } = Uint8Array.of(1, 255);
  expect([encodePayload(buffer), (await runHandler(() => buffer)).result]).toEqual(['Af8=', 'Af8=']);
  expect(() => encodePayload({ n: Number.NaN })).toThrow('NaN at "n"');
  expect(atob(encodePayload([new Date(0), new (class {})()])!)).toBe('["1970-01-01T00:00:00.000Z",{}]');
});

test.each([
  ['yes | head -c 24000', {}, { state: 'complete', resultCut: true }],
  ['yes | head -c 24000; echo no >&2', { result: 'stdout' }, { result: 'y\n'.repeat(12_000), resultCut: undefined }],
  [String.raw`printf '\377'`, { result: 'stdout' }, { result: '/w==', resultEncoding: 'base64' }],
  ['echo [1.10]; echo no >&2', { result: 'json' }, { resultText: '[1.10]' }],
  ['true', { result: 'json' }, { state: 'complete', result: null }],
  ['echo oops', { result: 'json' }, { state: 'terminated', lastError: expect.stringContaining('is not JSON') }],
  ['yes | head -c 300000', { result: 'json' }, { state: 'complete', resultCut: true }],
  ['head -c 900000 /dev/zero', { maxOutput: 1024 * 1024 }, { state: 'complete', resultCut: true }],
])('the result of %j with %j', async (command, options, task) => {
  expect(await runHandler(commandHandler({ command, ...(options as object) }))).toMatchObject(task);
});
