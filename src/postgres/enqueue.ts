import { isUtf8 } from 'node:buffer';
import { systemClock } from '../base/clock.js';
import { AjcError, invalid, messageOf } from '../base/errors.js';
import { isJson } from '../base/json-text.js';
import { prepareTask } from '../client/tasks/enqueue.js';
import type { TaskInput } from '../client/types.js';
import { parseInput, taskInput } from '../model/input.js';
import { checkPayload } from '../model/task-check.js';

/** The part of a `pg` client that is needed. Any other driver can be wrapped in this shape. */
export interface PostgresClient {
  query(text: string, values: string[]): PromiseLike<{ rows: readonly unknown[] }>;
}

const SUPPORTED = ['type', 'payload', 'queue', 'runAt', 'delay', 'maxTries', 'priority', 'key', 'keyMode'] as const;

/** The options of a task that can be given in SQL. */
export type TransactionTaskInput<Payload = unknown> = Pick<TaskInput<Payload>, (typeof SUPPORTED)[number]>;

/** The database knows the limit on a payload. */
const PREPARER = { clock: systemClock, tasks: { checkRoom() {} } };

/**
 * Adds a task that exists only if the client's transaction commits, and returns the id that it will have. It needs
 * `ajc postgres install` and a relay, but no connection to NATS. Errors of the database itself are passed on unchanged.
 */
export function enqueueInTransaction<Payload>(
  client: PostgresClient,
  input: TransactionTaskInput<Payload>,
): Promise<string>;
/** Adds many in one statement, and returns their ids in the same order. */
export function enqueueInTransaction(
  client: PostgresClient,
  inputs: readonly TransactionTaskInput[],
): Promise<string[]>;
export async function enqueueInTransaction(
  client: PostgresClient,
  given: TransactionTaskInput | readonly TransactionTaskInput[],
): Promise<string | string[]> {
  await Promise.all([given].flat().map(checkPayload));
  const tasks = `[${[given].flat().map(toJsonTask).join(',')}]`;
  try {
    // A cast from text keeps a driver from encoding the JSON a second time.
    const { rows } = await client.query('select ajc.add_tasks($1::text::jsonb) as id', [tasks]);
    const ids = rows.map((row) => (row as { id: string }).id);
    return Array.isArray(given) ? ids : String(ids[0]);
  } catch (cause) {
    const { code, column } = (cause ?? {}) as { code?: string; column?: string };
    if (code === '3F000') {
      const details = { reason: 'schema_not_installed', cause };
      throw new AjcError('not_found', 'this database has no ajc schema; run "ajc postgres install"', details);
    }
    if (column !== 'payload') throw cause;
    throw new AjcError('payload_too_large', messageOf(cause), { field: 'payload', cause });
  }
}

function toJsonTask(input: TransactionTaskInput): string {
  const unsupported = Object.entries(parseInput(taskInput, input)).find(
    ([field, value]) => value !== undefined && !SUPPORTED.some((name) => name === field),
  )?.[0];
  if (unsupported) throw invalid(`${unsupported} cannot be given to a task in a transaction`, { field: unsupported });
  const { type, queue, not_before: run_at, max_tries, priority, key, payload } = prepareTask(PREPARER, input);
  const fields = JSON.stringify({ type, queue, run_at, max_tries, priority, key, key_mode: input.keyMode });
  checkStorable(fields, 'key');
  if (payload === null) return fields;

  // The text is passed on as it is, since parsing it would damage numbers above 2^53.
  const bytes = Buffer.from(payload, 'base64');
  const text = bytes.toString();
  if (!isUtf8(bytes) || !isJson(text)) {
    throw invalid('a payload in a transaction must be JSON', { field: 'payload', reason: 'invalid_json' });
  }
  checkStorable(text, 'payload');
  return `${fields.slice(0, -1)},"payload":${text}}`;
}

/** jsonb refuses these, and its error would cost the caller the transaction. */
function checkStorable(json: string, field: string): void {
  for (const [, unstorable] of json.matchAll(/\\ud[89ab]..\\ud[c-f]..|\\(u0000|ud[89a-f])|\\./gi)) {
    if (unstorable) throw invalid(`${field} has a NUL or half a surrogate pair, which jsonb cannot hold`, { field });
  }
}
