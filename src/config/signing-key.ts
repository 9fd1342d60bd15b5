import { createPrivateKey, createPublicKey, type KeyObject } from 'node:crypto';
import { existsSync } from 'node:fs';
import { invalid } from '../base/errors.js';
import { describeFile, readTextFile } from './read-file.js';

const KEY = /^[0-9a-f]{64}$/i;
/** What may be a seed that is mistyped, cut or in base64, and so must not be printed as a file's name. */
const PART_OF_A_KEY = /[0-9a-f]{16}|^[0-9a-f\s:]{16,}$|=$|\n/i;
const MAX_KEY_FILE_BYTES = 4096;

/** The DER that precedes a raw ed25519 key (RFC 8410). */
const PKCS8_PREFIX = '302e020100300506032b657004220420';
const SPKI_PREFIX = '302a300506032b6570032100';

/** Reads an ed25519 seed, given as hex or as a file that holds the hex. */
export async function readSigningKey(hexOrPath: string): Promise<KeyObject> {
  const hex = await readHex(hexOrPath, 'signing key', 'an ed25519 seed');
  return createPrivateKey({ key: Buffer.from(PKCS8_PREFIX + hex, 'hex'), format: 'der', type: 'pkcs8' });
}

/** Reads an ed25519 public key, given as hex or as a file that holds the hex. */
export async function readVerifyingKey(hexOrPath: string): Promise<KeyObject> {
  const hex = await readHex(hexOrPath, 'verifying key', 'an ed25519 public key');
  return createPublicKey({ key: Buffer.from(SPKI_PREFIX + hex, 'hex'), format: 'der', type: 'spki' });
}

async function readHex(hexOrPath: string, role: string, kind: string): Promise<string> {
  const given = hexOrPath.trim();
  if (KEY.test(given)) return given;
  if (given === '' || (PART_OF_A_KEY.test(given) && !existsSync(given))) {
    throw invalid(`the ${role} is neither a file nor ${kind} of 64 hex digits (it has ${given.length} characters)`);
  }
  const what = `${role} file`;
  const hex = (await readTextFile(given, { what, maxBytes: MAX_KEY_FILE_BYTES })).replace(/\s/g, '');
  if (!KEY.test(hex)) throw invalid(`${describeFile(given, what)} must hold only ${kind} of 64 hex digits`);
  return hex;
}
