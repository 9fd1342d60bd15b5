import { expect, it } from 'vitest';
import { formatSize, printable, quote, shorten, suggestion } from '../../src/base/text.js';

it('escapes what could move the cursor or turn text round, and nothing else', () => {
  expect(printable('a\r\n\tb\u001b[2J\u009b\u202e\u2028')).toBe('a\\r\\n\\tb\\u001b[2J\\u009b\\u202e\\u2028');
  expect(printable('Grüße 日本 🎉')).toBe('Grüße 日本 🎉');
});

it('shortens to the limit without splitting a character', () => {
  expect([shorten('abcd', 4), shorten('abcde', 4), shorten('ab🎉cd', 4)]).toEqual(['abcd', 'abc…', 'ab…']);
});

it('quotes any text as one short line', () => {
  expect(quote('a\nb')).toBe('"a\\nb"');
  expect(quote('x'.repeat(5000))).toBe(`"${'x'.repeat(99)}…"`);
});

it('suggests a close name in its own letter case, and no distant one', () => {
  const known = ['Reports', 'email'];
  expect(suggestion('reprots', known)).toBe('; did you mean "Reports"?');
  expect(suggestion('EMAIL', known)).toBe('; did you mean "email"?');
  expect([suggestion('backup', known), suggestion('email', []), suggestion('x', ['db'])]).toEqual(['', '', '']);
});

it.each([
  [0, '0 B'],
  [1023, '1023 B'],
  [1024, '1.0 KiB'],
  [1536, '1.5 KiB'],
  [10_239, '10 KiB'],
  [12 * 1024 ** 2, '12 MiB'],
])('writes %i bytes as %s', (bytes, text) => {
  expect(formatSize(bytes)).toBe(text);
});

it('never leaves part of the password in a URL that it cuts', () => {
  expect(shorten('no route to postgres://app:hunter2@db/main', 33)).toBe('no route to postgres://…');
});
