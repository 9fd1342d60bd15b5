import { invalid } from '../base/errors.js';
import { expandPath } from './context.js';
import { describeFile, readTextFile } from './read-file.js';
import { MAX_SECRET_BYTES, readReference } from './secret-reference.js';

const USER_SEED = /^SU[A-Z2-7]{56}$/m;
const CREDENTIALS = /^---.*---\neyJ[\w.-]+\n---.*---\n(?:.*\n){0,100}?---.*---\nSU[A-Z2-7]{56}\n---.*---$/m;
const CERTIFICATE = /^-----BEGIN [A-Z0-9 ]*CERTIFICATE-----$/m;
const CONTENT_FOR_A_PATH = /\n|-----|^S[A-Z2-7]{40,}|^eyJ|^[A-Za-z0-9+/=]{200,}$/;

const KINDS = {
  creds: {
    what: 'credentials file',
    holds: 'a user JWT and a seed, as "nsc generate creds" writes',
    shape: CREDENTIALS,
  },
  nkey: { what: 'nkey file', holds: "a user's seed: 58 characters that start with SU", shape: USER_SEED },
  tlsCert: { what: 'TLS certificate file', holds: 'a certificate in PEM form', shape: CERTIFICATE },
  tlsCa: { what: 'TLS CA file', holds: 'a certificate in PEM form', shape: CERTIFICATE },
  tlsKey: {
    what: 'TLS key file',
    holds: 'a private key in PEM form, without a passphrase',
    shape: /^-----BEGIN (?:RSA |EC )?PRIVATE KEY-----\n(?!Proc-Type)/m,
  },
};

/**
 * Reads a file of credentials in the strict form that NATS and OpenSSL need: no stray spaces or blank lines, and a
 * last newline. Of an nkey file it returns the seed alone. Errors never quote what the file holds.
 */
export async function readCredentialFile(
  field: keyof typeof KINDS,
  given: string | undefined,
  env: NodeJS.ProcessEnv,
): Promise<string | undefined> {
  if (!given) return undefined;
  const { what, holds, shape } = KINDS[field];
  const referred = await readReference(given, what, env);
  if (referred === undefined && CONTENT_FOR_A_PATH.test(given.trim())) {
    throw invalid(`the ${what} was given as its content; save that in a file and give the path`, { field });
  }
  const path = referred === undefined ? expandPath(given.trim(), `the ${what}`, env) : '';
  const content = referred ?? (await readTextFile(path, { what, maxBytes: MAX_SECRET_BYTES }));
  const lines = content.split('\n').map((line) => line.trim());
  const text = `${lines.filter((line) => line !== '').join('\n')}\n`;
  const match = shape.exec(text);
  if (!match) throw invalid(`${path ? describeFile(path, what) : `the ${what}`} does not hold ${holds}`, { field });
  return field === 'nkey' ? match[0] : text;
}
