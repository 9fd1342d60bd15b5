import type { StandardSchemaV1 } from '@standard-schema/spec';
import { invalid } from '../../base/errors.js';
import { type Handler, TerminateTask } from '../../model/handler.js';
import { describeIssues, isSchema } from '../../model/task-check.js';

/** Gives `handler` the payload as `schema` parses it. A payload that does not fit ends the task: no retry would help. */
export function typedHandler<Schema extends StandardSchemaV1>(
  schema: Schema,
  handler: Handler<StandardSchemaV1.InferOutput<Schema>>,
): Handler {
  if (!isSchema(schema) || typeof handler !== 'function') {
    throw invalid('typedHandler takes a Standard Schema (from Zod, Valibot or ArkType, say) and then a function');
  }
  return async (task, context) => {
    const parsed = await schema['~standard'].validate(task.payload);
    if (parsed.issues) throw new TerminateTask(describeIssues('payload', parsed.issues));
    return handler({ ...task, payload: parsed.value }, context);
  };
}
