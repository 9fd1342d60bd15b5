import { AjcError, hasReason } from '../base/errors.js';
import { countRows } from './backlog.js';
import { assignmentSql, requireNamespace } from './namespace.js';
import type { Session } from './session.js';
import { INSTALL_SQL, SCHEMA_LOCK, UNINSTALL_SQL } from './sql/schema.js';
import { identifier } from './sql/text.js';
import { installedVersion, refuseNewer } from './version.js';

/**
 * Runs changes to tables in one transaction. Everybody else queues behind a lock that we wait for, so it does not wait
 * long. After a failure the session must be closed.
 */
export async function changeSchema<T>(session: Session, change: () => Promise<T>): Promise<T> {
  try {
    await session.query(`begin isolation level read committed; select ${SCHEMA_LOCK}; set local lock_timeout = '5s'`);
    const result = await change();
    await session.query('commit');
    return result;
  } catch (error) {
    if (!hasReason(error, '55P03')) throw error;
    const fault = 'another transaction has been using a table for 5s, so nothing was changed; try again';
    throw new AjcError('conflict', `on ${session.server}, ${fault}`, { cause: error });
  }
}

export interface InstallOptions {
  /** Whose outbox it is. With none, a schema that exists keeps its own, so that any migration job can upgrade it. */
  namespace?: string;
  /** Gives the outbox of a schema that exists to `namespace`, or to none, with the rows that wait in it. */
  move?: boolean;
}

/** What `installSchema` runs, for a migration tool. It gives the outbox to a namespace without asking whose it was. */
export function installScript({ namespace, move }: InstallOptions): string {
  return namespace || move ? `${INSTALL_SQL}\n\n${assignmentSql(namespace)}` : INSTALL_SQL;
}

/** Creates or upgrades the schema. Returns the version that it had, 0 being none. */
export function installSchema(session: Session, { namespace, move }: InstallOptions = {}): Promise<number> {
  return changeSchema(session, async () => {
    const version = await installedVersion(session);
    refuseNewer(session, version);
    const assigning = version === 0 || move;
    if (namespace && !assigning) await requireNamespace(session, namespace);
    await session.query(assigning ? installScript({ namespace, move }) : INSTALL_SQL);
    return version;
  });
}

/** Throws while the schema holds a row that has not become a task. */
export async function requireEmpty(session: Session): Promise<void> {
  const queues = await countRows(session);
  const [waiting = 0, setAside = 0] = (['waiting', 'set_aside'] as const).map((kind) =>
    queues.reduce((sum, queue) => sum + queue[kind], 0),
  );
  if (waiting > 0) {
    throw new AjcError('conflict', `${waiting} row(s) wait in ajc.outbox; let "ajc postgres relay" move them first`);
  }
  if (setAside > 0) {
    const advice = 'see "ajc postgres status", then put them back or delete them from ajc.set_aside';
    throw new AjcError('conflict', `${setAside} row(s) are set aside; ${advice}`);
  }
}

/** Removes the schema, and the given triggers with it. */
export function uninstallSchema(session: Session, triggers: { table: string; name: string }[]): Promise<void> {
  return changeSchema(session, async () => {
    // Locks are taken in the order in which writers take them.
    for (const { table, name } of triggers) await session.query(`drop trigger ${identifier(name)} on ${table}`);
    await session.query('lock ajc.settings, ajc.outbox, ajc.set_aside');
    await requireEmpty(session);
    await session.query(UNINSTALL_SQL);
  });
}
