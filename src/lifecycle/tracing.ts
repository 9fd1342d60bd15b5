/**
 * OpenTelemetry spans, by its conventions for messaging. An SDK registers itself in a global that every copy of
 * `@opentelemetry/api` 1.x shares. Reading that needs no import, so a program without an SDK loads nothing.
 */

import type {
  Attributes,
  Context,
  ContextManager,
  Span,
  SpanKind,
  TextMapGetter,
  TextMapPropagator,
  TracerProvider,
} from '@opentelemetry/api';
import { messageOf } from '../base/errors.js';
import { maskText } from '../base/mask.js';
import { isObject } from '../base/shape.js';
import { VERSION } from '../base/version.js';
import { verdictOf } from '../model/handler.js';
import type { TaskRecord } from '../model/task.js';

const REGISTRY = Symbol.for('opentelemetry.js.api.1');
const PRODUCER: SpanKind.PRODUCER = 3;
const CONSUMER: SpanKind.CONSUMER = 4;
const ERROR = 2;
/** Baggage beyond this is left behind, since a record has little room to spare. */
const MAX_BAGGAGE = 1024;

type Carrier = Record<string, string>;

interface Registry {
  trace?: TracerProvider;
  context?: ContextManager;
  propagation?: TextMapPropagator<Carrier>;
}

/** As much of a store as says what to mask in an error. */
interface Masking {
  secretKeys: readonly string[] | undefined;
}

const GETTER: TextMapGetter<Carrier> = { keys: Object.keys, get: (carrier, key) => carrier[key] };

/** A context with nothing in it. A daemon's own may be that of whichever request happened to start it. */
function contextOf(values = new Map<symbol, unknown>()): Context {
  return {
    getValue: (key) => values.get(key),
    setValue: (key, value) => contextOf(new Map(values).set(key, value)),
    deleteValue: (key) => contextOf(new Map(values).set(key, undefined)),
  };
}

function sdk(): Registry | undefined {
  const registry = (globalThis as { [REGISTRY]?: Registry })[REGISTRY];
  return registry?.trace && registry;
}

/** Runs `store`, which stores a new record, in a span. The record gets that span's context first. */
export function traceSending<T>(
  masking: Masking,
  record: TaskRecord,
  store: () => Promise<T>,
  { root = false } = {},
): Promise<T> {
  const registry = sdk();
  if (!registry) return store();
  const parent = (!root && registry.context?.active()) || contextOf();
  return inSpan(masking, registry, 'send', record, parent, () => {
    record.trace = activeCarrier(registry);
    return store();
  });
}

/** Runs one try in a span, which is a child of the one that stored its task. */
export function traceTry<Ending extends { result: unknown } | { error: unknown }>(
  masking: Masking,
  record: TaskRecord,
  run: () => Promise<Ending>,
): Promise<Ending> {
  const registry = sdk();
  if (!registry) return run();
  const parent = registry.propagation?.extract(contextOf(), storedCarrier(record), GETTER) ?? contextOf();
  return inSpan(masking, registry, 'process', record, parent, async (span) => {
    span.setAttribute('ajc.task.try', record.tries);
    const ending = await run();
    if ('error' in ending && !verdictOf(ending.error).postpone) noteFailure(masking, span, ending.error);
    return ending;
  });
}

/** The W3C headers for what a handler calls. A worker without an SDK passes on the producer's. */
export function traceHeaders(record: TaskRecord): { traceparent?: string; tracestate?: string } {
  const registry = sdk();
  const { traceparent, tracestate } = (registry && activeCarrier(registry)) ?? storedCarrier(record);
  return { ...(traceparent && { traceparent }), ...(traceparent && tracestate && { tracestate }) };
}

function inSpan<T>(
  masking: Masking,
  { trace }: Registry,
  operation: 'send' | 'process',
  record: TaskRecord,
  parent: Context,
  act: (span: Span) => Promise<T>,
): Promise<T> {
  const options = { kind: operation === 'send' ? PRODUCER : CONSUMER, attributes: attributesOf(record, operation) };
  const tracer = (trace as TracerProvider).getTracer('ajc', VERSION);
  return tracer.startActiveSpan(`${operation} ${record.queue}`, options, parent, async (span) => {
    try {
      return await act(span);
    } catch (error) {
      noteFailure(masking, span, error);
      throw error;
    } finally {
      span.end();
    }
  });
}

function attributesOf(record: TaskRecord, operation: string): Attributes {
  return {
    'messaging.system': 'nats',
    'messaging.operation.name': operation,
    'messaging.operation.type': operation,
    'messaging.destination.name': record.queue,
    'messaging.message.id': record.id,
    'ajc.task.type': record.type,
    'ajc.schedule.name': record.schedule,
    'ajc.schedule.slot': record.scheduled_for,
    'ajc.workflow.name': record.workflow,
    'ajc.workflow.step': record.step,
  };
}

function noteFailure({ secretKeys }: Masking, span: Span, error: unknown): void {
  span.setAttribute('error.type', error instanceof Error ? error.name : '_OTHER');
  span.setStatus({ code: ERROR, message: maskText(messageOf(error), secretKeys) });
}

function activeCarrier({ context, propagation }: Registry): Carrier | undefined {
  const carrier: Carrier = {};
  const set = (target: Carrier, key: string, value: string): unknown =>
    (key !== 'baggage' || value.length <= MAX_BAGGAGE) && Object.assign(target, { [key]: value });
  if (context) propagation?.inject(context.active(), carrier, { set });
  return Object.keys(carrier).length > 0 ? carrier : undefined;
}

/** Anybody may have written the record, so only what can be a header is taken. */
function storedCarrier({ trace }: TaskRecord): Carrier {
  const entries = isObject(trace) ? Object.entries(trace) : [];
  return Object.fromEntries(entries.filter(([, value]) => typeof value === 'string' && /^[ -~]*$/.test(value)));
}
