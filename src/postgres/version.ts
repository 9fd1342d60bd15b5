import { AjcError } from '../base/errors.js';
import type { Session } from './session.js';
import { SCHEMA_VERSION } from './sql/schema.js';

/** 0 when the schema is not installed. */
export async function installedVersion(session: Session): Promise<number> {
  const find = "select from pg_catalog.pg_tables where schemaname = 'ajc' and tablename = 'settings'";
  if ((await session.query(find)).length === 0) return 0;
  const [settings] = await session.query<{ version: number }>('select version from ajc.settings');
  return settings?.version ?? 0;
}

export function refuseNewer(session: Session, version: number): void {
  if (version <= SCHEMA_VERSION) return;
  const fault = `has version ${version}, and this ajc knows only ${SCHEMA_VERSION}; upgrade ajc`;
  throw new AjcError('conflict', `the ajc schema of ${session.server} ${fault}`, { reason: 'schema_too_new' });
}

/** Throws unless the schema is the one that this release works with. */
export function checkVersion(session: Session, version: number): void {
  refuseNewer(session, version);
  if (version === SCHEMA_VERSION) return;
  const found = version === 0 ? 'no ajc schema' : `version ${version} of the ajc schema`;
  throw new AjcError('not_found', `this database of ${session.server} has ${found}; run "ajc postgres install"`, {
    reason: 'schema_not_installed',
  });
}

export async function requireSchema(session: Session): Promise<void> {
  checkVersion(session, await installedVersion(session));
}
