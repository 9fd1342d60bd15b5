import { expect, test, vi } from 'vitest';
import { verdictOf } from '../../src/model/handler.js';
import { requestReplyHandler } from '../../src/worker/handlers/request-reply.js';
import wire from '../fixtures/go-wire.json' with { type: 'json' };
import { failureOf, tryOf } from './context.js';

const captured = wire.request_reply[0]!;

function answeredWith(body: string, headers = {}) {
  const attempt = tryOf();
  Object.assign(attempt.context, {
    record: JSON.parse(captured.raw),
    expiresAt: Date.parse('2026-12-21T05:53:06.371Z'),
    request: vi.fn(async () => ({ body: new TextEncoder().encode(body), header: (name) => headers[name] })),
  });
  return attempt;
}

test('sends what the Go tool sends, and the reply becomes the result in base64', async () => {
  const { run, context } = answeredWith('done');
  expect(await run(requestReplyHandler('rr'))).toBe('ZG9uZQ==');
  expect(context.request.mock.calls).toEqual([[captured.subject, captured.raw, captured.headers]]);
});

test('the empty type asks on the catchall subject', async () => {
  const { run, context } = answeredWith('');
  await run(requestReplyHandler(''));
  expect(context.request.mock.calls[0][0]).toBe('CHORIA_AJ.H.T.catchall');
});

test.each([
  [{ 'AJ-Error': 'busy' }, 'busy', {}],
  [{ 'AJ-Terminate': 'stop it', 'AJ-Error': 'busy' }, 'stop it', { terminate: true }],
])('a reply with %o fails the try and keeps the body', async (headers, message, verdict) => {
  const { run, context } = answeredWith('details', headers);
  const error = await failureOf(run(requestReplyHandler('rr')));
  expect([error.message, verdictOf(error), context.output]).toEqual([message, verdict, { text: 'details' }]);
});

test('refuses a type that is not one token of a subject', () => {
  expect(() => requestReplyHandler('a.*')).toThrow('not a valid task type');
});
