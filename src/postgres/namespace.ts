/**
 * A database has one outbox, so relays in two namespaces would each take some of its rows. The schema therefore says
 * whose it is. The column is added only for a namespace, so that a schema with none stays as release 0.1.0 made it.
 */
import { invalid } from '../base/errors.js';
import type { Session } from './session.js';
import { literal } from './sql/text.js';

function describeNamespace(namespace: string | undefined): string {
  return namespace ? `the namespace ${namespace}` : 'no namespace';
}

/** SQL that gives the outbox of an installed schema to a namespace. */
export function assignmentSql(namespace: string | undefined): string {
  return `alter table ajc.settings add column if not exists namespace text;
update ajc.settings set namespace = ${namespace ? literal(namespace) : 'null'};`;
}

async function assignedNamespace(session: Session): Promise<string | undefined> {
  const query = "select pg_catalog.to_jsonb(s) ->> 'namespace' as namespace from ajc.settings s";
  const [settings] = await session.query<{ namespace: string | null }>(query);
  return settings?.namespace ?? undefined;
}

export async function requireNamespace(session: Session, namespace: string | undefined): Promise<void> {
  const assigned = await assignedNamespace(session);
  if (assigned === namespace) return;
  const fault = `the outbox of ${session.server} is for ${describeNamespace(assigned)}, and this command has ${describeNamespace(namespace)}`;
  const move = `"ajc postgres install --namespace ${namespace ?? "''"} --move"`;
  throw invalid(`${fault}; correct --namespace, or stop its relays and run ${move}`, { reason: 'other_namespace' });
}
