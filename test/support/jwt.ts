import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { nkeys } from 'nats';
import { tempDirectory } from './temp.js';

const UNLIMITED = { subs: -1, data: -1, payload: -1 };
/** In a JWT a limit that is left out is 0, which for storage means none at all. */
export const ANY_STORAGE = { mem_storage: -1, disk_storage: -1, streams: -1, consumer: -1 };

function sign(issuer: any, subject: any, nats: object, claims: object = {}): string {
  const encode = (part: object) => Buffer.from(JSON.stringify(part)).toString('base64url');
  const body = { iat: Math.floor(Date.now() / 1000), iss: issuer.getPublicKey(), sub: subject.getPublicKey() };
  const header = encode({ typ: 'JWT', alg: 'ed25519-nkey' });
  const text = `${header}.${encode({ ...body, ...claims, nats: { ...nats, version: 2 } })}`;
  return `${text}.${Buffer.from(issuer.sign(Buffer.from(text))).toString('base64url')}`;
}

/**
 * An operator with one account. `limits` are the account's, by their names in its JWT, such as `disk_storage`, `conn` or
 * `tiered_limits: { R1: {…} }`. Give `config` to `startNats` or `startCluster`.
 */
export function createOperator(limits: Record<string, unknown> = {}) {
  const [operator, system, account] = [nkeys.createOperator(), nkeys.createAccount(), nkeys.createAccount()];
  const general = { ...UNLIMITED, imports: -1, exports: -1, wildcards: true, conn: -1, leaf: -1 };
  const preload = (key: any, own: object) =>
    `${key.getPublicKey()}: "${sign(operator, key, { type: 'account', limits: { ...general, ...own } })}"`;
  const config = `
    operator: "${sign(operator, operator, { type: 'operator' })}"
    system_account: ${system.getPublicKey()}
    resolver: MEMORY
    resolver_preload {
      ${preload(system, {})}
      ${preload(account, { ...(limits.tiered_limits ? {} : ANY_STORAGE), ...limits })}
    }`;

  /** The text of a `.creds` file for a new user. `nats` adds to its claims, such as `subs`, `payload` or `pub`. */
  const credentials = ({ expires, nats }: { expires?: Date; nats?: object } = {}) => {
    const user = nkeys.createUser();
    const exp = expires && Math.ceil(+expires / 1000);
    const jwt = sign(account, user, { type: 'user', ...UNLIMITED, ...nats }, { exp });
    const block = (name: string, text: string) => `-----BEGIN ${name}-----\n${text}\n------END ${name}------\n`;
    return `${block('NATS USER JWT', jwt)}\n${block('USER NKEY SEED', Buffer.from(user.getSeed()).toString())}`;
  };
  /** The path of a `.creds` file with a user who has no limits. */
  const creds = join(tempDirectory(), 'user.creds');
  writeFileSync(creds, credentials());
  return { config, credentials, creds, account: account.getPublicKey() as string };
}
