import { expect, test } from 'vitest';
import { systemClock } from '../../src/base/clock.js';
import { AjcError } from '../../src/base/errors.js';
import { Requests } from '../../src/store/nats/requests.js';

function open(requests: Requests<string>, subject: string, timeout = 60_000) {
  let token = 0;
  const reply = requests.open(subject, timeout, (given) => {
    token = given;
  });
  return { token, reply };
}

test('each request gets its own answer, however many overtake it or wait beside it', async () => {
  const requests = new Requests<string>(systemClock, 'here');
  const slow = [];
  for (let number = 0; number < 3000; number++) {
    const request = open(requests, 'subject');
    if (number % 7 === 0) slow.push(request);
    else requests.answer(request.token, 'quick');
  }
  for (const { token } of slow.toReversed()) requests.answer(token, `for ${token}`);
  expect(await Promise.all(slow.map(({ reply }) => reply))).toEqual(slow.map(({ token }) => `for ${token}`));
});

test('an answer that comes too late, or to no request, is not given to another', async () => {
  const requests = new Requests<string>(systemClock, 'here');
  const expired = open(requests, 'subject', 0);
  await expect(expired.reply).rejects.toMatchObject({ reason: 'timeout' });
  for (let number = 0; number < 200; number++) {
    const { token, reply } = open(requests, 'subject');
    for (const stray of [expired.token, Number.NaN, -1]) requests.answer(stray, 'stray');
    requests.answer(token, 'own');
    expect(await reply).toBe('own');
  }
});

test('a refused subject fails only its own requests', async () => {
  const requests = new Requests<string>(systemClock, 'here');
  const [refused, other] = [open(requests, 'refused'), open(requests, 'other')];
  requests.fail(new AjcError('unauthorized', 'no'), 'refused');
  requests.answer(other.token, 'yes');
  await expect(refused.reply).rejects.toThrow('no');
  expect(await other.reply).toBe('yes');
});
