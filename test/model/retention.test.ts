import { expect, test } from 'vitest';
import { retentionIn, withRetention } from '../../src/model/retention.js';

const stored = (...changes: object[]) => JSON.parse(JSON.stringify(changes.reduce(withRetention, undefined)));

test('one retention is stored as 0.1.0 stores it', () => {
  expect(stored({ failedRetention: 9, maxFailed: 3 }, { retention: 5, maxFailed: 0 })).toEqual({ retention: 5e6 });
});

test('of two retentions 0.1.0 reads the longer, so that it prunes nothing early', () => {
  expect(stored({ retention: 5, failedRetention: 9 })).toEqual({ retention: 9e6, completed_retention: 5e6 });
  expect(stored({ retention: 5 }, { failedRetention: 0 })).toEqual({ retention: 0, completed_retention: 5e6 });
});

test('a change leaves the rest as it was', () => {
  expect(retentionIn(stored({ retention: 5, maxFailed: 3 }, { completedRetention: 7 }))).toEqual({
    completed: { age: 7, count: 0 },
    failed: { age: 5, count: 3 },
  });
});

test('a shorter retention that 0.1.0 has set holds for both', () => {
  expect(retentionIn({ retention: 2e6, completed_retention: 5e6 }).completed.age).toBe(2);
});
