/** The statements that move rows out of the outbox. None relies on a session, so they work through a pooler. */
import { AjcError } from '../../base/errors.js';
import type { Session } from '../session.js';
import { LOCK_SPACE, ROW_COLUMNS } from '../sql/schema.js';
import { literal } from '../sql/text.js';
import { checkVersion } from '../version.js';

/** The rows for one priority of one queue. One relay at a time moves them, oldest first. */
export interface OutboxLine {
  queue: string;
  priority: string;
}

export interface Row {
  seq: string;
  id: string;
  type: string;
  /** JSON as text, in which numbers keep every digit. */
  payload: string | null;
  /** Milliseconds since 1970. */
  run_at: number | null;
  max_tries: number | null;
  key: string | null;
  key_mode: string | null;
  /** Whether the batch had no room for another row. */
  fills_batch: boolean;
}

type KeyedRow = Pick<Row, 'seq' | 'key'>;

const ROWS_FETCHED = 2000;
/** A batch ends with the row whose payload passes this. */
const BATCH_BYTES = 8 * 1024 * 1024;

/** The outbox swings between empty and huge faster than its statistics follow, so every plan must walk an index. */
const BEGIN = `begin isolation level read committed;
  set local enable_seqscan = off; set local enable_bitmapscan = off; set local enable_sort = off; set local jit = off`;

/** Columns to select from `ajc.settings`. */
const ACCESS_COLUMNS = `version, current_setting('transaction_read_only')::boolean as read_only,
  has_table_privilege('ajc.outbox', 'delete') as may_delete`;

interface OutboxAccess {
  version: number;
  read_only: boolean;
  may_delete: boolean;
}

/** A relay that could read rows but not remove them would repeat them for ever. */
function checkAccess(session: Session, access: OutboxAccess | undefined): void {
  checkVersion(session, access?.version ?? 0);
  if (access?.read_only) throw new AjcError('unavailable', `${session.server} is read-only; a relay needs the primary`);
  if (access?.may_delete) return;
  throw new AjcError('unauthorized', `on ${session.server} this role may not delete from ajc.outbox; grant it that`);
}

/** The lines that have rows, found with one look in the index for each. */
export async function listLines(session: Session): Promise<OutboxLine[]> {
  const first = (where: string): string =>
    `select queue, priority from ajc.outbox ${where} order by queue, priority limit 1`;
  // Statements sent together are one transaction, which the settings end with.
  const rows = await session.query<OutboxAccess & { queue: string | null; priority: string }>(`
    select set_config('enable_sort', 'off', true), set_config('jit', 'off', true) from ajc.settings;
    with recursive line as (
      (${first('')})
      union all
      select next.* from line, lateral (${first('where (queue, priority) > (line.queue, line.priority)')}) next
    )
    select ${ACCESS_COLUMNS}, queue, priority from ajc.settings left join line on true`);
  checkAccess(session, rows[0]);
  return rows.flatMap(({ queue, priority }) => (queue === null ? [] : { queue, priority }));
}

/**
 * Begins a transaction that holds the line, and returns its oldest rows; none when another relay holds it. The server
 * ends the transaction when we have been silent for `lease`, or have not read what it sends for that long.
 */
export async function holdLine(session: Session, line: OutboxLine, lease: number, limit: number): Promise<Row[]> {
  const lock = `pg_try_advisory_xact_lock(${LOCK_SPACE}, hashtext(${literal(`${line.queue} ${line.priority}`)}))`;
  // One request, but two statements: the rows must be read as they are after the last holder let go.
  const results = await session.queryEach(`${BEGIN};
    set local idle_in_transaction_session_timeout = ${Math.ceil(lease)}; set local tcp_user_timeout = ${Math.ceil(lease)};
    select ${ACCESS_COLUMNS}, set_config('ajc.holds_line', ${lock}::text, true) from ajc.settings;
    ${oldestRows(line, limit)}`);
  const [[access], rows] = results.slice(-2) as [OutboxAccess[], Row[]];
  checkAccess(session, access);
  if ((await withoutWaiting(session, line, rows, new Set())).length === rows.length) return rows;
  const ready = await readyRows(session, line, limit);
  return ready.length > 0 ? session.query<Row>(oldestRows(line, limit, `seq = any ('{${ready}}')`)) : [];
}

/** The `seq` of the line's oldest rows that need not wait. A cursor sees them all as they were at one moment. */
async function readyRows(session: Session, line: OutboxLine, limit: number): Promise<string[]> {
  await session.query(`declare front cursor for select seq, key from ajc.outbox where ${inLine(line)} order by seq`);
  const waiting = new Set<string>();
  const ready: string[] = [];
  for (let more = true; more && ready.length < limit; ) {
    const rows = await session.query<KeyedRow>(`fetch ${ROWS_FETCHED} from front`);
    ready.push(...(await withoutWaiting(session, line, rows, waiting)).map(({ seq }) => seq));
    more = rows.length === ROWS_FETCHED;
  }
  return ready.slice(0, limit);
}

/**
 * A row waits for an earlier one with its key in another line, and so then do the later ones with that key, which
 * `waiting` remembers. Each key is looked up once: a look for each row would walk all the earlier rows of its key.
 */
async function withoutWaiting(
  session: Session,
  line: OutboxLine,
  rows: KeyedRow[],
  waiting: Set<string>,
): Promise<KeyedRow[]> {
  const lasts = new Map(rows.flatMap(({ key, seq }) => (key === null || waiting.has(key) ? [] : [[key, seq]])));
  const elsewhere =
    lasts.size === 0
      ? []
      : await session.query<KeyedRow>(
          `select this.key, earlier.seq from unnest($1::text[], $2::bigint[]) this (key, seq), lateral (
            select seq from ajc.outbox where key = this.key and seq < this.seq and not ${inLine(line)}
            order by seq limit 1
          ) earlier`,
          [[...lasts.keys()], [...lasts.values()]],
        );
  const firsts = new Map(elsewhere.map(({ key, seq }) => [key, BigInt(seq)]));
  return rows.filter(({ key, seq }) => {
    if (key !== null && BigInt(seq) > (firsts.get(key) ?? Infinity)) waiting.add(key);
    return key === null || !waiting.has(key);
  });
}

/** It always starts from the front, because a row with a low `seq` may commit late. */
function oldestRows(line: OutboxLine, limit: number, condition = 'true'): string {
  return `select seq, id, type, payload, ceil(extract(epoch from run_at) * 1000)::float8 as run_at, max_tries, key,
      key_mode, place = ${limit} or before + bytes >= ${BATCH_BYTES} as fills_batch
    from (
      select *, row_number() over so_far as place, sum(bytes) over so_far - bytes as before
      from (
        select *, coalesce(octet_length(payload), 0) as bytes from ajc.outbox
        where current_setting('ajc.holds_line', true) = 'true' and ${inLine(line)} and ${condition}
        order by seq limit ${limit}
      ) oldest
      window so_far as (order by seq rows unbounded preceding)
    ) sized
    where before < ${BATCH_BYTES}
    order by seq`;
}

function inLine({ queue, priority }: OutboxLine): string {
  return `(queue = ${literal(queue)} and priority = ${literal(priority)})`;
}

/** Says whether the row was still there. */
export async function setAside(session: Session, line: OutboxLine, { seq }: Row, reason: string): Promise<boolean> {
  const moved = await session.query(
    `with moved as (delete from ajc.outbox where ${inLine(line)} and seq = $1 returning *)
    insert into ajc.set_aside (${ROW_COLUMNS}, reason) select ${ROW_COLUMNS}, $2 from moved returning seq`,
    [seq, reason],
  );
  return moved.length > 0;
}

/** Removes the rows whose tasks are stored, commits, and so lets go of the line. */
export async function releaseLine(session: Session, line: OutboxLine, relayed: Row[]): Promise<void> {
  const remove = `delete from ajc.outbox where ${inLine(line)} and seq = any ('{${relayed.map(({ seq }) => seq)}}');`;
  await session.query(`${relayed.length > 0 ? remove : ''} commit`);
}
