/** Checks payloads and results against the Standard Schemas that users give. */

import type { StandardSchemaV1 } from '@standard-schema/spec';
import { invalid } from '../base/errors.js';
import { printable, quote, shorten } from '../base/text.js';
import { encodePayload } from './payload.js';
import { payloadValue } from './task-view.js';

const MOST_ISSUES_NAMED = 5;

/** Where an input that a definition made carries its payload's schema. Spreading the input keeps it; JSON drops it. */
export const PAYLOAD_SCHEMA = Symbol.for('ajc.payloadSchema');

export function isSchema(value: unknown): value is StandardSchemaV1 {
  return typeof (value as Partial<StandardSchemaV1> | undefined)?.['~standard']?.validate === 'function';
}

export function hasPayloadSchema(
  input: unknown,
): input is { type: string; payload?: unknown; [PAYLOAD_SCHEMA]: StandardSchemaV1 } {
  return typeof input === 'object' && input !== null && PAYLOAD_SCHEMA in input;
}

/** Refuses a payload that its handler would refuse. It is checked as the handler will get it, after its trip through JSON. */
export async function checkPayload(input: unknown): Promise<void> {
  if (!hasPayloadSchema(input)) return;
  const stored = encodePayload(input.payload);
  const payload = stored === null ? undefined : payloadValue(Buffer.from(stored, 'base64'));
  const { issues } = await input[PAYLOAD_SCHEMA]['~standard'].validate(payload);
  if (!issues) return;
  const message = `task ${quote(String(input.type))}: ${describeIssues('payload', issues)}`;
  throw invalid(message, { field: 'payload', reason: 'payload_invalid' });
}

export function describeIssues(what: string, issues: readonly StandardSchemaV1.Issue[]): string {
  const named = issues.slice(0, MOST_ISSUES_NAMED).map(({ path = [], message }) => {
    const keys = path.map((segment) => (typeof segment === 'object' ? segment.key : segment));
    const place = keys.map((key) => (typeof key === 'number' ? `[${key}]` : `.${String(key)}`)).join('');
    return printable(shorten(`${what}${place} is invalid: ${message}`, 300));
  });
  if (issues.length > named.length) named.push(`and ${issues.length - named.length} more`);
  return named.join('; ');
}
