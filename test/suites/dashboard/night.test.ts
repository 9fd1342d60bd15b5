import { hostname } from 'node:os';
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { TOKEN } from '../../server/support.js';
import { startReceiver } from '../../support/receivers.js';
import { gate } from '../../worker/setup.js';
import { MARKUP, SECRET } from './daemons.js';
import { shows, startStage } from './stage.js';

let stage: Awaited<ReturnType<typeof startStage>>;
beforeAll(async () => {
  stage = await startStage();
  await stage.open('alerts');
  await stage.signIn(TOKEN);
});
afterAll(() => stage?.close());
afterEach(() => expect(stage.faults.splice(0)).toEqual([]));

test('shows the logs of a running task as they come, and then its try and its alert', async () => {
  const { ajc, page, open, card, button } = stage;
  await shows(page.locator('main'), 'Nobody is told when a job fails');
  const receiver = await startReceiver();
  await ajc.alerts.start({ destinations: { ops: { url: receiver.url } } });
  const running = gate();
  const backup = (task, context) => running.handler(task, context).then(() => Promise.reject(new Error('disk full')));
  await ajc.worker({ handlers: { backup } });
  await ajc.schedules.add({ name: 'nightly', schedule: '@yearly', type: 'backup', maxTries: 1 });
  const { id } = await ajc.schedules.trigger('nightly');
  const { context } = await running.entered();

  await open(`tasks/${id}`);
  await shows(card('Logs'), 'It has printed nothing yet');
  context.log.info(`${MARKUP} password=${SECRET}`);
  await shows(card('Logs'), `${MARKUP} password=[masked]`);
  running.open();
  await shows(card('Tries'), new RegExp(`Try 1 on ${hostname()}, took .*Stack`, 's'));
  await open('schedules/nightly');
  await shows(card('Logs of the last run'), MARKUP);

  await open('alerts');
  await shows(card('Recent alerts'), /Schedule nightly failed\s+disk full/);
  await button('Send a test').click();
  await shows(page.locator('body'), 'The test reached ops');
  expect(receiver.told()).toEqual(['failed nightly', 'test system']);
});
