import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { maskSecrets, maskText } from '../../src/base/mask.js';

describe('maskSecrets', () => {
  test('masks under any spelling of a secret key, at any depth, in a copy', () => {
    const value = { user: 'u', DB_PASSWORD: 'a', list: [{ 'X-Api-Key': 1, clientSecret: { b: 2 }, token: null }] };
    const before = structuredClone(value);
    expect(maskSecrets(value)).toEqual({
      user: 'u',
      DB_PASSWORD: '[masked]',
      list: [{ 'X-Api-Key': '[masked]', clientSecret: '[masked]', token: null }],
    });
    expect(value).toEqual(before);
  });

  test('a list of keys replaces the default, and an empty one masks nothing', () => {
    const value = { cardNumber: 1, token: 2, note: 'token=3' };
    expect(maskSecrets(value, ['card-number', ''])).toEqual({ ...value, cardNumber: '[masked]' });
    expect(maskSecrets(value, [])).toEqual(value);
  });

  test('looks inside strings, errors, maps and URLs', () => {
    expect(
      maskSecrets(['{"token":"a"}', new Error('password=b'), new Map([['secret', 'c']]), new URL('nats://u:d@host')]),
    ).toEqual(['{"token":"[masked]"}', 'password=[masked]', { secret: '[masked]' }, 'nats://[masked]@host']);
  });

  test('survives cycles, great depth, a getter that throws and a key named __proto__', () => {
    const shared = { a: 1 };
    const loop: any = { first: shared, second: shared };
    loop.self = loop;
    expect(maskSecrets(loop)).toEqual({ first: shared, second: shared, self: '[circular]' });
    expect(JSON.stringify(maskSecrets(JSON.parse(`${'['.repeat(50_000)}${']'.repeat(50_000)}`)))).toContain('omitted');
    const hostile = Object.defineProperty({}, 'a', { enumerable: true, get: () => expect.unreachable() });
    expect(maskSecrets({ hostile })).toEqual({ hostile: '[unreadable]' });
    expect(JSON.stringify(maskSecrets(JSON.parse('{"__proto__":{"a":1}}')))).toBe('{"__proto__":{"a":1}}');
  });
});

describe('maskText', () => {
  test.each([
    ['login password=hunter2 failed', 'login password=[masked] failed'],
    ['GET /x?a=1&access_token=abc&b=2', 'GET /x?a=1&access_token=[masked]&b=2'],
    ['run --api-key="two words" now', 'run --api-key="[masked]" now'],
    ['Authorization: Bearer abc.def', 'Authorization: [masked]'],
    ['using SECRET_KEY: abc', 'using SECRET_KEY: [masked]'],
    ['secret_key_base: abc', 'secret_key_base: [masked]'],
    ["{ user: 'u', password: 'a b' }", "{ user: 'u', password: '[masked]' }"],
    ["{ password:'a b' }", "{ password:'[masked]' }"],
    ['{"token": 12, "n": 1}', '{"token": "[masked]", "n": 1}'],
    ['{"secret":{"a":["}"]},"n":1}', '{"secret":"[masked]","n":1}'],
    ['{"api key":"a","password hint":"b"}', '{"api key":"[masked]","password hint":"[masked]"}'],
    ['{"password":"cut sho', '{"password":"[masked]"'],
    ['dial postgres://u:p@ss@db/x', 'dial postgres://[masked]@db/x'],
    ['nats://a:4222,nats://t0k@b:4222', 'nats://a:4222,nats://[masked]@b:4222'],
  ])('%s', (text, masked) => {
    expect(maskText(text)).toBe(masked);
    expect(maskText(masked)).toBe(masked);
  });

  test.each([
    'no handler for task type "password:reset"',
    'Registered a new item token-refresh on queue TOKENS: 0 9 * * *',
    'the token has expired',
    'no handler for task type "password-reset": this worker handles "password:", "sms"',
    'PASSWORD=\nNEXT=1',
  ])('leaves alone: %s', (text) => {
    expect(maskText(text)).toBe(text);
  });

  test('agrees with maskSecrets on JSON, also on JSON inside a JSON string', () => {
    const tricky = fc.string({ unit: fc.constantFrom('"', "'", '\\', '{', ']', ',', ' ', '\n', 'x') });
    const secret = fc.oneof(tricky, fc.integer(), fc.array(tricky), fc.dictionary(tricky, tricky));
    fc.assert(
      fc.property(secret, tricky, (password, after) => {
        const text = JSON.stringify({ password, after });
        const expected = JSON.stringify({ password: '[masked]', after });
        expect(maskText(text)).toBe(expected);
        expect(maskText(JSON.stringify(text))).toBe(JSON.stringify(expected));
      }),
      { seed: 1, numRuns: 500 },
    );
  });
});
