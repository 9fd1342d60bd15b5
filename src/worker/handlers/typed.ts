import type { StandardSchemaV1 } from '@standard-schema/spec';
import { invalid } from '../../base/errors.js';
import { printable, shorten } from '../../base/text.js';
import { type Handler, TerminateTask } from '../../model/handler.js';

const MOST_ISSUES_NAMED = 5;

/** Gives `handler` the payload as `schema` parses it. A payload that does not fit ends the task: no retry would help. */
export function typedHandler<Schema extends StandardSchemaV1>(
  schema: Schema,
  handler: Handler<StandardSchemaV1.InferOutput<Schema>>,
): Handler {
  if (typeof schema?.['~standard']?.validate !== 'function' || typeof handler !== 'function') {
    throw invalid('typedHandler takes a Standard Schema (from Zod, Valibot or ArkType, say) and then a function');
  }
  return async (task, context) => {
    const parsed = await schema['~standard'].validate(task.payload);
    if (parsed.issues) throw new TerminateTask(describeIssues(parsed.issues));
    return handler({ ...task, payload: parsed.value }, context);
  };
}

function describeIssues(issues: readonly StandardSchemaV1.Issue[]): string {
  const named = issues.slice(0, MOST_ISSUES_NAMED).map(({ path = [], message }) => {
    const keys = path.map((segment) => (typeof segment === 'object' ? segment.key : segment));
    const place = keys.map((key) => (typeof key === 'number' ? `[${key}]` : `.${String(key)}`)).join('');
    return printable(shorten(`payload${place} is invalid: ${message}`, 300));
  });
  if (issues.length > named.length) named.push(`and ${issues.length - named.length} more`);
  return named.join('; ');
}
