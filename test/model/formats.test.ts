import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { memberText } from '../../src/base/json-text.js';
import { readSigningKey, readVerifyingKey } from '../../src/config/signing-key.js';
import { randomId, slotTaskId } from '../../src/model/id.js';
import { encodePayload, payloadFromText, wrapAsGo } from '../../src/model/payload.js';
import { signatureFault, signTask } from '../../src/model/signature.js';
import { go, goKeys } from '../client/go-wire.js';

describe('ids', () => {
  // Computed with Python's hashlib and integers.
  test.each([
    ['nightly', 1798761600000, '3OGEefq9RL7jSX1OIOK7c2M9tA1'],
    ['a', 1798761601000, '3OGEetsxHgnyyJfCSgVlw5wpIjE'],
    ['report-1', 4102444800000, 'MyxnT1KWcIxaNpZgkJdg5IU2YeR'],
  ])('the task of %s at %d is always %s', (schedule, slot, id) => {
    expect(slotTaskId(schedule, slot)).toBe(id);
  });

  test("random ids differ, and sort by their second among the Go tool's", () => {
    const { id, created } = JSON.parse(go.task_by_state.new.raw);
    const [before, after] = [-1000, 1000].map((offset) =>
      Array.from({ length: 600 }, () => randomId(Date.parse(created) + offset)),
    );
    expect(new Set([...before!, ...after!]).size).toBe(1200);
    expect(before!.every((each) => /^[0-9A-Za-z]{27}$/.test(each) && each < id)).toBe(true);
    expect(after!.every((each) => each > id)).toBe(true);
  });
});

describe('signatures', async () => {
  const signing = await readSigningKey(goKeys.signingKey);
  const verifying = await readVerifyingKey(goKeys.verifyingKey);
  const signed = go.signed_tasks.map(({ raw }: any) => JSON.parse(raw));

  test.each([0, 1])("match the Go tool's vector %d", (index) => {
    expect(signTask({ ...signed[index], signature: undefined }, signing).signature).toBe(
      go.signing.vectors[index].signature,
    );
    expect(signatureFault(signed[index], verifying)).toBeUndefined();
  });

  test('cover an instant, however its zone is written', () => {
    expect(
      signatureFault({ ...signed[1], deadline: '2026-12-21T06:53:04.667854416+01:00' }, verifying),
    ).toBeUndefined();
  });

  test.each([
    { id: 'other' },
    { queue: 'OTHER' },
    { type: 'other' },
    { max_tries: 4 },
    { created: '2026-12-21T04:53:04.667879825Z' },
    { deadline: undefined },
    { payload: null },
    { signature: 'junk' },
  ])('fail after the change %o', (change) => {
    expect(signatureFault({ ...signed[1], ...change }, verifying)?.code).toBe('signature_invalid');
  });

  test('are demanded only when there is a verifying key', () => {
    const unsigned = JSON.parse(go.task_by_state.new.raw);
    expect(signatureFault(unsigned, verifying)?.code).toBe('signature_required');
    expect(signatureFault(unsigned, undefined)).toBeUndefined();
  });
});

describe('payloads', () => {
  const stored = (text: string, form: any = 'auto') => Buffer.from(payloadFromText(text, form)).toString();

  test.each([
    [' {"n": 12345678901234567890}\n', '{"n": 12345678901234567890}'],
    ['42', '42'],
    ['007', '"007"'],
    ['say "hi"', '"say \\"hi\\""'],
    ['', '""'],
  ])('the text %j is stored as %s', (text, bytes) => {
    expect(stored(text)).toBe(bytes);
  });

  test.each([
    ['{"password":"hunter2",}', 'position 22 (line 1, column 23)'],
    ['[1,\n nope]', 'position 5 (line 2, column 2)'],
    ['{"a":', 'position 5 (line 1, column 6)'],
  ])('broken JSON %j is refused at its position, without quoting it', (text, position) => {
    expect(() => stored(text)).toThrow(
      `the payload is not valid JSON at ${position}; to store it as text, use --payload-as string`,
    );
  });

  test('a form overrides the guess', () => {
    expect(stored('{oops', 'raw')).toBe('{oops');
    expect(stored('42', 'string')).toBe('"42"');
    expect(() => stored('hello', 'json')).toThrow('not valid JSON');
  });

  test("the string form and the scheduler's wrapping give the Go tool's bytes", () => {
    for (const { cli, schedule_field, task_field } of go.payload_encoding) {
      expect(encodePayload(cli === null ? undefined : payloadFromText(cli, 'string'))).toBe(schedule_field);
      expect(wrapAsGo(schedule_field)).toBe(task_field);
    }
  });

  test("a member's text is found in any JSON object, however it is spaced", () => {
    const others = fc.dictionary(fc.string(), fc.jsonValue({ maxDepth: 2 }), { maxKeys: 3 });
    fc.assert(
      fc.property(others, fc.jsonValue({ maxDepth: 3 }), others, fc.nat(2), (before, payload, after, indent) => {
        const json = JSON.stringify({ ...before, payload, ...after, nested: { payload: 0 } }, undefined, indent);
        expect(JSON.parse(memberText(json, 'payload'))).toEqual(JSON.parse(json).payload);
      }),
    );
    expect(memberText('{"payload":1,"p\\u0061yload" : 1e999 }', 'payload')).toBe('1e999');
  });
});
