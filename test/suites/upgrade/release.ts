import { beforeAll } from 'vitest';
import type { Build } from '../../release/build.js';
import { readFixture, recordedVersions } from '../../release/fixtures.js';
import { buildFromHistory } from '../../release/from-history.js';
import { startNats } from '../../support/nats.js';
import { INSTALL_TIME } from '../package/project.js';

/** The users of the release's permissions. */
export const ROLES = ['scheduler', 'worker', 'producer', 'operator', 'admin'] as const;
export type Role = (typeof ROLES)[number];

/** The newest recorded release, which is built before the first test of a file that imports it. */
export let release: Build;

beforeAll(async () => {
  release = await buildFromHistory(readFixture(recordedVersions().at(-1)!, 'release').commit);
}, INSTALL_TIME);

/** A server, and how a role logs in to it. */
export interface Broker {
  url: string;
  as(role: Role): { servers: string; user?: string; password?: string };
}

export async function startOpenBroker(): Promise<Broker> {
  const { url } = await startNats();
  return { url, as: () => ({ servers: url }) };
}

/** A server whose permissions are those that the release shipped. */
export async function startGuardedBroker(): Promise<Broker> {
  const passwords = ROLES.map((role) => `AJC_${role.toUpperCase()}_PASSWORD = ${role}`);
  const { url } = await startNats({ config: [...passwords, release.file('deploy/nats-permissions.conf')].join('\n') });
  return { url, as: (role) => ({ servers: url, user: role, password: role }) };
}
