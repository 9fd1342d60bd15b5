import type { StandardSchemaV1 } from '@standard-schema/spec';
import { AjcError, invalid } from '../base/errors.js';
import { definedIn } from '../base/shape.js';
import { quote } from '../base/text.js';
import type { TaskOptions } from '../model/fields/task.js';
import { type HandlerContext, TerminateTask } from '../model/handler.js';
import { parseInput, taskDefaultsInput } from '../model/input.js';
import { checkName } from '../model/names.js';
import { describeIssues, isSchema, PAYLOAD_SCHEMA } from '../model/task-check.js';
import type { Task } from '../model/task-view.js';
import type { Handlers } from '../worker/router.js';
import type { ScheduleInput, TaskInput } from './types.js';
import type { StepInput } from './workflows/types.js';

/** What a value is once it has been stored: a `Date` is text, for instance. */
export type AsJson<Value, Bytes = string> = Value extends Uint8Array
  ? Bytes
  : Value extends { toJSON(): infer Json }
    ? Json
    : Value extends object
      ? { [Key in keyof Value]: AsJson<Value[Key]> }
      : Value;

type WithPayload<Input, Given> = Omit<Input, 'type' | 'workflow' | 'payload'> &
  (undefined extends Given ? { payload?: Given } : { payload: Given });

/**
 * One type of task, for its producers and its handler alike. A producer gives a `Given`, which the handler gets as a
 * `Payload`. The handler returns a `Returned`, which others read as a `Result`.
 */
export interface TaskDefinition<Payload = unknown, Result = unknown, Given = Payload, Returned = Result> {
  readonly type: string;
  /** The input for `enqueue`, `enqueueAndWait`, `enqueueMany`, `enqueueInTransaction` or `runHandler`. */
  task(
    ...input: undefined extends Given ? [input?: WithPayload<TaskInput, Given>] : [input: WithPayload<TaskInput, Given>]
  ): TaskInput<Given>;
  /** The input for `schedules.add` or `schedules.upsert`. */
  schedule(input: WithPayload<ScheduleInput, Given>): ScheduleInput<Given>;
  /** A step of a workflow. Without a payload it gets that of its run. */
  step(input?: WithPayload<StepInput, Given | undefined>): StepInput;
  /** The handlers for a worker or `runHandler`. Spread several into one object. */
  handler(handle: (task: Task<Payload>, context: HandlerContext) => Returned | Promise<Returned>): Handlers;
  /** The result of a task of this type. Throws unless the task has completed. */
  resultOf(task: Task): Result;
  /** For a later task's handler: the result of the step with this name, by default this type, or of a dependency by id. */
  resultFor(later: Task, stepOrId?: string): Result;
}

/** Its task options are the defaults of all that is made from the definition. */
export interface TaskDefinitionOptions<Result, Returned> extends TaskOptions {
  type: string;
  /** Checks what the handler returns. A result that does not fit ends the task, since the work has been done. */
  result?: StandardSchemaV1<Returned, Result>;
}

/** Defines a type of task whose payload is checked by a Standard Schema, before it is stored and before it is handled. */
export function defineTask<Payload, Result = unknown, Given = Payload, Returned = Result>(
  options: TaskDefinitionOptions<Result, Returned> & { payload: StandardSchemaV1<Given, Payload> },
): TaskDefinition<Payload, AsJson<Result>, Given, Returned>;
/** Defines one that only the compiler checks, as in `defineTask<{ to: string }, number>({ type: 'email.send' })`. */
export function defineTask<Payload = undefined, Result = unknown, Returned = Result>(
  options: TaskDefinitionOptions<Result, Returned>,
): TaskDefinition<AsJson<Payload, Uint8Array>, AsJson<Result>, Payload, Returned>;
export function defineTask(
  options: TaskDefinitionOptions<unknown, unknown> & { payload?: StandardSchemaV1 },
): TaskDefinition {
  const { type, payload: payloadSchema, result: resultSchema, ...defaults } = options;
  checkName(type, 'task type', 'type');
  parseInput(taskDefaultsInput, defaults);
  for (const [field, schema] of Object.entries({ payload: payloadSchema, result: resultSchema })) {
    if (schema === undefined || isSchema(schema)) continue;
    throw invalid(`${field} must be a Standard Schema (from Zod, Valibot or ArkType, say)`, { field });
  }
  const made = <Input extends object>(
    input: Input,
    schema: StandardSchemaV1 | undefined,
  ): Input & { type: string } => ({
    ...defaults,
    ...(definedIn(input) as Input),
    type,
    ...(schema && { [PAYLOAD_SCHEMA]: schema }),
  });

  return {
    type,
    task: (input = {}) => made(input, payloadSchema),
    schedule: (input) => made(input, payloadSchema),
    step: (input = {}) => made(input, input.payload === undefined ? undefined : payloadSchema),
    handler(handle) {
      if (typeof handle !== 'function') throw invalid(`the handler for ${quote(type)} is not a function`);
      async function run(task: Task, context: HandlerContext): Promise<unknown> {
        // A worker routes by the start of a type, and another worker may have the handler that is meant.
        if (task.type !== type) {
          throw new AjcError('not_found', `no handler for task type ${quote(task.type)}`, {
            reason: 'handler_not_found',
          });
        }
        const payload = await parse(payloadSchema, task.payloadBytes.length > 0 ? task.payload : undefined, 'payload');
        return parse(resultSchema, await handle({ ...task, payload }, context), 'the handler finished, but its result');
      }
      return { [type]: run };
    },
    resultOf(task) {
      if (task.type !== type) throw invalid(`task ${task.id} has the type ${quote(task.type)}, not ${quote(type)}`);
      if (task.state === 'complete') return task.result;
      const cause = task.lastError ? `: ${task.lastError}` : '';
      throw new AjcError('conflict', `task ${task.id} has no result, as it is ${task.state}${cause}`);
    },
    resultFor({ id, workflow, dependencyResults }, name = type) {
      const results = { ...dependencyResults, ...workflow?.results };
      if (Object.hasOwn(results, name)) return results[name];
      const advice =
        'it must need that step, or depend on that task with loadDependencies, and that must have completed';
      throw new AjcError('not_found', `task ${id} has no result of ${quote(name)}: ${advice}`);
    },
  };
}

async function parse(schema: StandardSchemaV1 | undefined, value: unknown, what: string): Promise<unknown> {
  const parsed = schema ? await schema['~standard'].validate(value) : { value };
  if (parsed.issues) throw new TerminateTask(describeIssues(what, parsed.issues));
  return parsed.value;
}
