import { AjcError, hasCode, hasReason, invalid } from '../base/errors.js';
import { quote, suggestion } from '../base/text.js';
import { checkName, DEFAULT_QUEUE } from '../model/names.js';
import { changeSchema } from './install.js';
import type { Session } from './session.js';
import { identifier, literals } from './sql/text.js';

/** With their bits in `pg_trigger.tgtype`. */
const OPERATION_BITS = { insert: 4, update: 16, delete: 8 };
const OPERATIONS = Object.keys(OPERATION_BITS);
export const LEVELS = ['row', 'statement'] as const;
/** PostgreSQL cuts a longer name short. */
const MAX_NAME_BYTES = 63;

export interface Trigger {
  /** With its schema, and quoted as SQL needs it. */
  table: string;
  name: string;
  on: string[];
  per: (typeof LEVELS)[number];
  type: string;
  queue: string;
  enabled: boolean;
}

export type TriggerInput = Pick<Trigger, 'on' | 'type'> & Partial<Pick<Trigger, 'name' | 'per' | 'queue'>>;
type Definition = Omit<Trigger, 'table'>;

const TABLE_NAME = "format('%I.%I', n.nspname, c.relname)";
const TABLES = 'pg_catalog.pg_class c join pg_catalog.pg_namespace n on n.oid = c.relnamespace';

/** Checks a trigger and fills in its defaults. */
export function defineTrigger({ on, type, queue = DEFAULT_QUEUE, per = 'row', name }: TriggerInput): Definition {
  const unknown = on.length === 0 ? '' : on.find((operation) => !OPERATIONS.includes(operation.toLowerCase()));
  if (unknown !== undefined) {
    throw invalid(`on ${quote(unknown)} is not one of ${OPERATIONS.join(', ')}`, { field: 'on' });
  }
  const definition = {
    name: name ?? `ajc_${type}`,
    on: OPERATIONS.filter((operation) => on.some((given) => given.toLowerCase() === operation)),
    per,
    type: checkName(type, 'task type', 'type'),
    queue: checkName(queue, 'queue name', 'queue'),
    enabled: true,
  };
  if (definition.name !== '' && Buffer.byteLength(definition.name) <= MAX_NAME_BYTES) return definition;
  throw invalid(`the trigger's name ${quote(definition.name)} must have 1 to ${MAX_NAME_BYTES} bytes; give a --name`);
}

export async function addTrigger(session: Session, tableName: string, definition: Definition): Promise<Trigger> {
  const { name, on, per, type, queue } = definition;
  const table = await findTable(session, tableName);
  if (table.startsWith('ajc.')) throw invalid(`${table} is in ajc's own schema, where a trigger would feed itself`);
  const primaryKey = 'select from pg_catalog.pg_index where indrelid = $1::regclass and indisprimary';
  if (per === 'row' && (await session.query(primaryKey, [table])).length === 0) {
    throw invalid(`${table} has no primary key to tell a task which row changed; add one, or use --per statement`);
  }
  const create = `create trigger ${identifier(name)} after ${on.join(' or ')} on ${table}
    for each ${per} execute function ajc.on_change(${literals([type, queue])})`;
  try {
    await changeSchema(session, () => session.query(create));
  } catch (error) {
    if (!hasCode(error, 'duplicate')) throw error;
    throw new AjcError('duplicate', `${table} already has a trigger ${quote(name)}; delete it, or give another --name`);
  }
  return { table, ...definition };
}

/** Of one table or of all. The copies that partitions get are left out. */
export async function listTriggers(session: Session, tableName?: string): Promise<Trigger[]> {
  const only = tableName === undefined ? null : await findTable(session, tableName);
  const rows = await session.query<{ table: string; name: string; bits: number; args: Buffer; enabled: boolean }>(
    `select ${TABLE_NAME} as table, tgname as name, tgtype as bits, tgargs as args, tgenabled in ('O', 'A') as enabled
    from ${TABLES} join pg_catalog.pg_trigger on tgrelid = c.oid
    where tgfoid = to_regproc('ajc.on_change') and tgparentid = 0 and ($1::text is null or ${TABLE_NAME} = $1)
    order by 1, 2`,
    [only],
  );
  return rows.map(({ table, name, bits, args, enabled }) => {
    const [type = '', queue] = args.toString().split('\0');
    const on = Object.entries(OPERATION_BITS).flatMap(([operation, bit]) => (bits & bit ? operation : []));
    return { table, name, on, per: bits & 1 ? 'row' : 'statement', type, queue: queue || DEFAULT_QUEUE, enabled };
  });
}

/** `name` may be left out when the table has only one of ours. */
export async function findTrigger(session: Session, tableName: string, name?: string): Promise<Trigger> {
  const triggers = await listTriggers(session, tableName);
  const [found, other] = triggers.filter((trigger) => name === undefined || trigger.name === name);
  if (found && !other) return found;
  const names = triggers.map((trigger) => quote(trigger.name)).join(', ');
  if (found) throw invalid(`${found.table} has the triggers ${names}; name one`);
  const fault = name === undefined || !names ? '' : ` named ${quote(name)}, only ${names}`;
  throw new AjcError('not_found', `the table ${quote(tableName)} has no ajc trigger${fault}`);
}

export async function changeTrigger(
  session: Session,
  { table, name }: Trigger,
  change: 'enable' | 'disable' | 'delete',
): Promise<void> {
  const trigger = `trigger ${identifier(name)}`;
  const statement = change === 'delete' ? `drop ${trigger} on ${table}` : `alter table ${table} ${change} ${trigger}`;
  await changeSchema(session, () => session.query(statement));
}

/** Takes `table` or `schema.table` letter for letter, and failing that as SQL would. Returns it as SQL. */
async function findTable(session: Session, text: string): Promise<string> {
  const select = async (condition: string, ...values: string[]): Promise<string[]> => {
    const query = `select ${TABLE_NAME} as name from ${TABLES} where c.relkind in ('r', 'p') and (${condition}) order by 1`;
    return (await session.query<{ name: string }>(query, values)).map(({ name }) => name);
  };
  const exact = await select(
    "c.relname = $1::text and pg_table_is_visible(c.oid) or n.nspname || '.' || c.relname = $1::text",
    text,
  );
  if (exact.length > 1) {
    throw invalid(`${quote(text)} could be ${exact.join(' or ')}; put double quotes around its schema and its name`);
  }
  const asSql = (): Promise<string[]> =>
    select('c.oid = to_regclass($1)', text).catch((error: unknown) => {
      if (hasCode(error, 'invalid_argument') || hasReason(error, '3F000')) return [];
      throw error;
    });
  const found = exact[0] ?? (await asSql())[0];
  if (found) return found;
  const known = await select("n.nspname !~ '^(pg_|information_schema$|ajc$)'");
  const advice = suggestion(text, known) || suggestion(`public.${text}`, known);
  throw new AjcError('not_found', `there is no table named ${quote(text)}${advice}`);
}
