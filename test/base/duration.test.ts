import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import {
  DAY,
  formatDuration,
  formatGoDuration,
  fromNanoseconds,
  HOUR,
  parseDuration,
  toNanoseconds,
} from '../../src/base/duration.js';

const LONGEST = 36_500 * DAY;
const anyDuration = fc.oneof(fc.nat(100_000), fc.integer({ min: 0, max: LONGEST }));

describe('parseDuration', () => {
  it.each([
    ['0', 0],
    ['500ms', 500],
    [' 1h30m ', 1.5 * HOUR],
    ['1.5h', 1.5 * HOUR],
    ['.5s', 500],
    ['1y2w3d', 382 * DAY],
    ['2000µs', 2],
    ['1ns', 1],
    [250, 250],
  ])('reads %j as %i ms', (duration, milliseconds) => {
    expect(parseDuration(duration)).toBe(milliseconds);
  });

  it.each([
    ['10', 'deadline "10" is not a duration: it needs a unit, as in 10s'],
    ['1.2.3', 'write it like 500ms'],
    ['', 'write it like 500ms'],
    ['1M', 'write it like 500ms'],
    ['-5s', 'write it like 500ms'],
    ['101y', 'is out of range (0 to 100y)'],
    [-1, 'is out of range'],
    [Number.NaN, 'is out of range'],
  ])('refuses %j and names the field', (duration, message) => {
    expect(() => parseDuration(duration, 'deadline')).toThrow(
      expect.objectContaining({
        code: 'invalid_argument',
        field: 'deadline',
        message: expect.stringContaining(message),
      }),
    );
  });
});

it.each([
  [0, '0s', '0s'],
  [250, '250ms', '250ms'],
  [1500, '1.5s', '1.5s'],
  [90_000, '1m30s', '1m30s'],
  [12 * HOUR, '12h0m0s', '12h'],
  [DAY, '1d0h0m0s', '1d'],
  [365 * DAY + 1000, '1y0d0h0m1s', '1y1s'],
])('writes %i ms as %s for Go and as %s in short', (milliseconds, go, short) => {
  expect([formatGoDuration(milliseconds), formatDuration(milliseconds)]).toEqual([go, short]);
});

it('reads back every duration that it writes or stores', () => {
  fc.assert(
    fc.property(anyDuration, (milliseconds) => {
      expect(parseDuration(formatDuration(milliseconds))).toBe(milliseconds);
      expect(parseDuration(formatGoDuration(milliseconds))).toBe(milliseconds);
      expect(fromNanoseconds(toNanoseconds(milliseconds))).toBe(milliseconds);
    }),
    { seed: 1, numRuns: 3000 },
  );
});

it('never reads a stored duration as none', () => {
  expect([0, 1, 1e6, 1.5e6].map(fromNanoseconds)).toEqual([0, 1, 1, 2]);
});
