import { expect, test } from 'vitest';
import { iso, only, story } from './story.js';

/** The task of second 10 fails, that of 20 completes, and that of 30 fails. Alerts are `[kind, second]`. */
function told(alerts: [string, number][], change = (messages: any[]) => messages) {
  const tell = story();
  tell.fail(10);
  tell.fire(20);
  tell.fail(30);
  const raised = alerts.map(([kind, second], id) => ({ id, kind, time: iso(second), count: 1, schedule: 'tick' }));
  const incidents = raised.map((alert, sequence) => ({
    key: 'tick',
    sequence,
    time: 0,
    value: { alert, condition: {} },
  }));
  tell.history.alerts = { incidents, messages: change(raised) };
  return tell;
}

const RIGHT: [string, number][] = [
  ['failed', 11],
  ['recovered', 21],
  ['failed', 31],
];

test('alerts that tell each change once pass, also when a message arrives again under its id', () => {
  expect(told(RIGHT, (messages) => [...messages, messages[0]]).end(35)).toEqual([]);
});

test('a failure after a recovery that nobody is told of is found', () => {
  expect(told(RIGHT.slice(0, 2)).end(35)).toEqual(only('task t30: it failed while no alert said'));
});

test('an alert that is raised twice is found', () => {
  expect(told([...RIGHT, ['failed', 31]]).end(35)).toEqual(only('its alert 4 says failed again'));
});

test('an alert that is lost on the way, or sent again under another id, is found', () => {
  expect(told(RIGHT, (messages) => messages.slice(1)).end(35)).toEqual(only('2 were raised, and 1 delivered'));
  expect(told(RIGHT, (messages) => [...messages, { ...messages[0], id: 9 }]).end(35)).toEqual(only('and 3 delivered'));
});

test('a failed task with no schedule that no alert counts is found', () => {
  const tell = told(RIGHT);
  tell.write('loose', 12, { type: 'mail', state: 'terminated', last_err: 'it failed' });
  expect(tell.end(35)).toEqual(only('type mail: 1 of its tasks failed, and alerts count 0'));
});
