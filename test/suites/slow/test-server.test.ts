import { expect, test } from 'vitest';
import { startTestServer } from '../../../src/testing.js';
import { atEnd } from '../../support/overlap.js';

// A scheduler that finished its sleep before each of these slots would outlast the test's time limit.
test('a test server moves through ten years of a monthly schedule', async () => {
  const server = await startTestServer({ now: '2031-01-15' });
  atEnd(server.close);
  let billed = 0;
  await server.client.worker({ handlers: { bill: () => void billed++ } });
  await server.client.schedules.add({ name: 'monthly', schedule: '@monthly', type: 'bill' });
  await server.advance('3653d');
  expect(billed).toBe(120);
});
