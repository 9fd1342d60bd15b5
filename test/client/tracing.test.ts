import { once } from 'node:events';
import { createServer } from 'node:http';
import { context, propagation, SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node';
import { expect, onTestFinished, test } from 'vitest';
import { commandHandler, httpHandler, RetryTask, sequence } from '../../src/index.js';
import { startSystem } from '../support/client.js';
import { until } from '../support/wait.js';

function stopTracing() {
  for (const api of [trace, context, propagation]) api.disable();
}

function startTracing() {
  const exporter = new InMemorySpanExporter();
  new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).register();
  onTestFinished(stopTracing);
  const spans = (name: string, type: string) =>
    exporter.getFinishedSpans().filter((span) => span.name === name && span.attributes['ajc.task.type'] === type);
  return (name: string, type: string, count = 1) => until(() => spans(name, type).length >= count && spans(name, type));
}

const inRequest = <T>(act: () => Promise<T>) =>
  trace.getTracer('app').startActiveSpan('request', async (span) => ({ ...span.spanContext(), value: await act() }));
const printTrace = commandHandler({ command: 'printf %s "$TRACEPARENT"' });

test('one trace runs through a delay, a retry, a follow-up, steps, an endpoint and a command', async () => {
  const { ajc } = await startSystem();
  const ended = startTracing();
  const endpoint = createServer((request, response) => response.end(request.headers.traceparent)).listen(
    0,
    '127.0.0.1',
  );
  onTestFinished(() => void endpoint.close());
  await once(endpoint, 'listening');
  const handlers = {
    flaky: ({ tries }) => tries > 1 || Promise.reject(new RetryTask('password=hunter2 is wrong', { after: 10 })),
    after: () => trace.getActiveSpan()?.spanContext().spanId,
    post: httpHandler({ url: `http://127.0.0.1:${(endpoint.address() as any).port}` }),
    command: printTrace,
  };
  // The trace that starts the daemons is no parent of their spans.
  const boot = await inRequest(() => Promise.all([ajc.worker({ handlers }), ajc.scheduler()]));
  const request = await inRequest(async () => {
    await ajc.workflows.run({ name: 'flow', steps: sequence({ type: 'post' }, { type: 'command' }) });
    return ajc.tasks.enqueue({ type: 'flaky', delay: 20, onSuccess: 'after' });
  });

  const [sent] = await ended('send DEFAULT', 'flaky');
  expect(sent).toMatchObject({
    kind: SpanKind.PRODUCER,
    parentSpanContext: { spanId: request.spanId },
    attributes: { 'messaging.destination.name': 'DEFAULT', 'messaging.message.id': request.value.id },
  });
  const parentSpanContext = { spanId: sent!.spanContext().spanId };
  expect(await ended('process DEFAULT', 'flaky', 2)).toMatchObject([
    { parentSpanContext, status: { code: SpanStatusCode.ERROR, message: 'password=[masked] is wrong' } },
    { parentSpanContext, kind: SpanKind.CONSUMER, status: { code: SpanStatusCode.UNSET } },
  ]);
  for (const type of ['after', 'post', 'command']) {
    const { traceId, spanId } = (await ended('process DEFAULT', type))[0]!.spanContext();
    const task = await until(async () => (await ajc.tasks.list({ type, state: 'complete' }))[0]);
    expect([traceId, task.result]).toEqual([request.traceId, type === 'after' ? spanId : `00-${traceId}-${spanId}-01`]);
  }

  await ajc.schedules.add({ name: 'once', schedule: '@at now', type: 'after' });
  const [fired] = await ended('send DEFAULT', 'after');
  expect(fired!.attributes['ajc.schedule.name']).toBe('once');
  expect(fired!.spanContext().traceId).not.toBe(boot.traceId);
  expect((await ended('process DEFAULT', 'after', 2))[1]!.parentSpanContext?.spanId).toBe(fired!.spanContext().spanId);
});

test("without an SDK nothing is stored, and a worker passes on the producer's context", async () => {
  const { ajc, raw } = await startSystem();
  startTracing();
  const { traceId, value: traced } = await inRequest(() => ajc.tasks.enqueue({ type: 'command' }));
  stopTracing();
  await ajc.worker({ handlers: { command: printTrace } });
  expect((await ajc.tasks.wait(traced.id)).result).toContain(traceId);
  const plain = await ajc.tasks.enqueueAndWait({ type: 'command' });
  expect(plain.result).toBe('');
  expect(await raw.task(plain.id)).not.toHaveProperty('trace');
});
