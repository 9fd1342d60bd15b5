import { hostname } from 'node:os';
import { formatInstant } from '../base/clock.js';
import type { AlertRecord } from '../model/alert.js';
import { randomId } from '../model/id.js';

export function testAlert(now: number, namespace?: string): AlertRecord {
  const summary = 'This is a test of alerts, and nothing is wrong';
  return { id: randomId(now), kind: 'test', time: formatInstant(now), summary, count: 1, namespace, host: hostname() };
}
