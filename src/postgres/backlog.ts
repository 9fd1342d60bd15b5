/** The rows that have not become tasks, as an operator sees them. */
import { AjcError } from '../base/errors.js';
import { quote } from '../base/text.js';
import type { Session } from './session.js';

export interface QueueBacklog {
  queue: string;
  waiting: number;
  /** The age of the oldest waiting row, by the database's clock. */
  oldest_ms: number;
  set_aside: number;
}

export interface SetAsideRow {
  id: string;
  type: string;
  queue: string;
  reason: string;
  set_aside_at: Date;
}

/** For each queue that has any row. */
export function countRows(session: Session): Promise<QueueBacklog[]> {
  return session.query(`
    select queue, coalesce(waiting, 0) as waiting, greatest(oldest_ms, 0) as oldest_ms, coalesce(aside, 0) as set_aside
    from (
      select queue, count(*)::float8 as waiting,
        floor(extract(epoch from clock_timestamp() - min(created_at)) * 1000)::float8 as oldest_ms
      from ajc.outbox group by queue
    ) outbox
    full join (select queue, count(*)::float8 as aside from ajc.set_aside group by queue) set_aside using (queue)
    order by queue`);
}

/** The latest first. */
export function listSetAside(session: Session, limit: number): Promise<SetAsideRow[]> {
  const columns = 'id, type, queue, reason, set_aside_at';
  return session.query(`select ${columns} from ajc.set_aside order by set_aside_at desc limit $1`, [limit]);
}

/** Returns set-aside rows to the outbox, all of them without `ids`, and says how many. An unknown id moves none. */
export async function putBack(session: Session, ids?: string[]): Promise<number> {
  const [missing] = await session.query<{ id: string }>(
    'select unnest($1::text[]) as id except select id from ajc.set_aside',
    [ids],
  );
  if (missing) {
    throw new AjcError('not_found', `no row with the id ${quote(missing.id)} is set aside; see "ajc postgres status"`);
  }
  return (await session.query('select from ajc.put_back($1)', [ids])).length;
}
