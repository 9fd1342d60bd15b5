import { describe, expect, test } from 'vitest';
import { onBeat } from '../../src/base/beat.js';
import { parseBackoff } from '../../src/model/backoff.js';
import { allowStarts, parseRate } from '../../src/model/rate.js';

describe('backoff', () => {
  test.each([
    ['1m', 3950, 57_050, 0.5],
    ['10m', 70_800, 589_200, 0.9],
    ['default', 70_800, 589_200, 0.9],
    ['1h', 750_000, 3_450_000, 0.9],
  ])("the Go tool's %s starts at step %d and stays at %d", (policy, first, last, jitter) => {
    const delay = parseBackoff(policy);
    expect(delay(1, 0)).toBeCloseTo(first * jitter);
    expect(delay(1, 0.75)).toBeCloseTo(first * (jitter + 0.75));
    expect([delay(49, 0), delay(5000, 0)]).toEqual([last * jitter, last * jitter]);
  });

  test('exponential doubles up to its cap, and jitter only shortens', () => {
    const delay = parseBackoff('exponential:1s,max=5s,jitter=0.2');
    expect([1, 2, 3, 4, 5000].map((tries) => delay(tries, 0))).toEqual([1000, 2000, 4000, 5000, 5000]);
    expect(delay(9, 0.5)).toBe(4500);
    expect(parseBackoff('exponential:1s')(5000, 0.5)).toBe(3_600_000);
  });

  test('fixed never grows', () => {
    expect([1, 7].map((tries) => parseBackoff('fixed:30s')(tries, 0.5))).toEqual([30_000, 30_000]);
  });

  test.each([
    ['5m', 'use default, 1m'],
    ['fixed:30', 'needs a unit'],
    ['fixed:1s,max=2s', 'use default, 1m'],
    ['fixed:1s,jitter=2', 'from 0 to 1'],
    ['fixed:1s,jitter', 'from 0 to 1'],
    ['exponential:1m,max=1s', 'max is below'],
  ])('%s is refused', (policy, fault) => {
    expect(() => parseBackoff(policy)).toThrow(fault);
  });
});

describe('rate', () => {
  test.each([
    ['100/m', 600],
    ['5/10s', 2000],
    ['2/1.5h', 2_700_000],
    ['3/1m30s', 30_000],
  ])('%s spaces starts by %d ms', (rate, spacing) => {
    expect(parseRate(rate)).toBe(spacing);
  });

  test.each(['100', '0/s', '5/0s', '-1/s', '1.5/s', '100/min', '100/M', ''])(
    '%j is refused with an example',
    (rate) => {
      expect(() => parseRate(rate)).toThrow('such as 100/m');
    },
  );

  test('idle time is not saved up for a burst', () => {
    expect(allowStarts(0, 1000, 60_000, 10)).toEqual({ granted: 1, from: 60_000 });
    expect(allowStarts(61_000, 1000, 60_999, 10).granted).toBe(0);
    expect(allowStarts(0, 1, 60_000, 1000).granted).toBe(50);
  });
});

describe('the beat', () => {
  const wakes = (now: number, pause: number) => now + onBeat({ monotonic: () => now }, pause);

  test('wakes loops of different paces together, and none more than a moment late', () => {
    expect([wakes(377, 375), wakes(374, 375), wakes(380, 500), wakes(10, 1000)]).toEqual([750, 750, 750, 750]);
  });

  test('leaves a short pause as it is', () => {
    expect([wakes(370, 0), wakes(370, 125), wakes(370, -5)]).toEqual([370, 495, 365]);
  });
});
