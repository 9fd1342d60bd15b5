import { expect, test } from 'vitest';
import { systemClock } from '../../src/base/clock.js';
import { idleMeter } from '../../src/model/meter.js';
import { BrokerClock } from '../../src/store/nats/broker-clock.js';
import { memoryLogger } from '../support/client.js';

const NOON = Date.parse('2027-01-01T12:00:00Z');

function setUp(skew: number) {
  const host = { skew, elapsed: 0 };
  const log = memoryLogger();
  const base = { ...systemClock, now: () => NOON + host.elapsed + host.skew, monotonic: () => host.elapsed };
  const clock = new BrokerClock(base, log, idleMeter);
  clock.observe(NOON, 0, 0);
  return { host, clock, log };
}

test('a host within a second of the broker keeps its own time', () => {
  const { clock, log } = setUp(900);
  expect(clock.now()).toBe(NOON + 900);
  expect(log.lines).toEqual([]);
});

test("a host further off takes the broker's time, and says so", () => {
  const { clock, log } = setUp(5000);
  expect(clock.now()).toBe(NOON);
  expect(log.lines).toEqual(["warn This host's clock is 5s ahead of the broker's, using the broker's time"]);
});

test("a step of the host's clock is ignored before the broker has been asked again", () => {
  const { host, clock } = setUp(0);
  Object.assign(host, { skew: 3_600_000, elapsed: 100 });
  expect(clock.now()).toBe(NOON + 100);
});

test('a reading that a freeze delayed does not move the time', () => {
  const { host, clock } = setUp(0);
  host.elapsed = 30_000;
  clock.observe(NOON + 1000, 1000, 30_000);
  expect(clock.now()).toBe(NOON + 30_000);
});
