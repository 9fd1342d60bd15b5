import type { Command } from 'commander';
import { MINUTE } from '../../../base/duration.js';
import { type Address, readAddress } from '../../../postgres/address.js';
import { Session } from '../../../postgres/session.js';
import { requireSchema } from '../../../postgres/version.js';
import { sharedValues } from '../../subcommands.js';

export function addressOf(command: Command): Promise<Address> {
  return readAddress(sharedValues(command).url as string | undefined);
}

/** Connects as the command line says, failing within seconds; runs `work`; and disconnects. */
export async function withDatabase<T>(command: Command, work: (session: Session) => Promise<T>): Promise<T> {
  const session = await Session.open(await addressOf(command), MINUTE);
  try {
    return await work(session);
  } finally {
    await session.close();
  }
}

/** Like `withDatabase`, for work that needs the schema. */
export function withSchema<T>(command: Command, work: (session: Session) => Promise<T>): Promise<T> {
  return withDatabase(command, async (session) => {
    await requireSchema(session);
    return work(session);
  });
}
