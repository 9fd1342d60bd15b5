import { existsSync } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { AjcError, invalid, messageOf } from '../base/errors.js';
import { maskCredentials } from '../base/mask.js';
import { quote, suggestion } from '../base/text.js';
import { describeFile, readTextFile } from './read-file.js';

const TEXT_KEYS = [
  'url',
  'user',
  'password',
  'token',
  'creds',
  'nkey',
  'user_jwt',
  'user_seed',
  'cert',
  'key',
  'ca',
  'inbox_prefix',
  'jetstream_domain',
  'jetstream_api_prefix',
] as const;

/** `windows_cert_match_by` is left out: it only says how to read `windows_cert_match`, and alone selects nothing. */
const UNSUPPORTED_KEYS: Record<string, string> = {
  socks_proxy: 'connect directly or through a tunnel',
  nsc: 'set "creds" to a credentials file',
  windows_cert_store: 'set "cert" and "key" to PEM files',
  windows_cert_match: 'set "cert" and "key" to PEM files',
  windows_ca_certs_match: 'set "ca" to a PEM file',
};

const MAX_CONTEXT_BYTES = 64 * 1024;

/** A context of the `nats` command line tool, with its keys as they are stored. */
export interface Context extends Partial<Record<(typeof TEXT_KEYS)[number], string>> {
  /** How messages name it: `context "prod"`. */
  origin: string;
  tls_first?: boolean;
}

/** The context given by name or as a file, else by `NATS_CONTEXT` or `CONTEXT`. It must exist. */
export async function readNamedContext(
  given: string | undefined,
  env: NodeJS.ProcessEnv,
): Promise<Context | undefined> {
  const choices = [
    [given, ''],
    [env.NATS_CONTEXT, ', named by NATS_CONTEXT,'],
    [env.CONTEXT, ', named by CONTEXT,'],
  ] as const;
  for (const [name, namedBy] of choices) if (name?.trim()) return readContext(name.trim(), namedBy, env);
  return undefined;
}

/** The context `AJC` if it exists, else the selected one, if any. */
export async function readDefaultContext(env: NodeJS.ProcessEnv): Promise<Context | undefined> {
  if (existsSync(join(natsDirectory(env), 'context', 'AJC.json'))) return readContext('AJC', '', env);
  const path = join(natsDirectory(env), 'context.txt');
  if (!existsSync(path)) return undefined;
  const name = (await readTextFile(path, { what: 'context selection', maxBytes: MAX_CONTEXT_BYTES })).trim();
  return name === '' ? undefined : readContext(name, `, selected in ${describeFile(path, 'the file')},`, env);
}

/** Expands a leading `~`, `$VAR` and `${VAR}`, unless the path exists as written. `what` names it in an error. */
export function expandPath(path: string, what: string, env: NodeJS.ProcessEnv): string {
  if (existsSync(path)) return path;
  return path.replace(/^~(?=$|[\\/])|\$\{(\w+)\}|\$([A-Za-z_]\w*)/g, (_, braced?: string, bare?: string) => {
    const variable = braced ?? bare;
    if (variable === undefined) return homeDirectory(env);
    const value = env[variable];
    if (!value) throw invalid(`the path of ${what} uses the variable ${variable}, which is not set`);
    return value;
  });
}

function homeDirectory(env: NodeJS.ProcessEnv): string {
  return env.HOME || homedir();
}

function natsDirectory(env: NodeJS.ProcessEnv): string {
  return join(env.XDG_CONFIG_HOME || join(homeDirectory(env), '.config'), 'nats');
}

async function readContext(name: string, namedBy: string, env: NodeJS.ProcessEnv): Promise<Context> {
  if (/^\w+:\/\//.test(name)) {
    throw invalid(`the context${namedBy} is a URL; give a URL as --server or NATS_URL`, { field: 'context' });
  }
  if (name.startsWith('{') || maskCredentials(name) !== name) {
    throw invalid(`the context${namedBy} was given as its content; give its name or its file`, { field: 'context' });
  }
  const path = await locate(name, namedBy, env);
  const text = await readTextFile(path, { what: 'context', maxBytes: MAX_CONTEXT_BYTES });
  return { ...parseContext(text, describeFile(path, 'context')), origin: `context ${quote(name)}` };
}

async function locate(name: string, namedBy: string, env: NodeJS.ProcessEnv): Promise<string> {
  if (/[\\/]/.test(name)) return expandPath(name, 'the context', env);
  const directory = join(natsDirectory(env), 'context');
  const path = join(directory, `${name}.json`);
  if (existsSync(path)) return path;
  if (name.endsWith('.json')) return name;

  const files = await readdir(directory).catch(() => []);
  const known = files.filter((file) => file.endsWith('.json')).map((file) => file.slice(0, -'.json'.length));
  const advice = suggestion(name, known) || '; create it with "nats context add", or give the path of a file';
  throw new AjcError(
    'not_found',
    `context ${quote(name)}${namedBy} is not in ${describeFile(directory, 'the directory')}${advice}`,
    { field: 'context', reason: 'context_not_found' },
  );
}

function parseContext(text: string, file: string): Omit<Context, 'origin'> {
  const stored = parseObject(text, file);
  for (const [key, advice] of Object.entries(UNSUPPORTED_KEYS)) {
    const value = stored[key];
    if (Array.isArray(value) ? value.length > 0 : value) {
      throw invalid(`${file} sets "${key}", which ajc does not support; ${advice}`);
    }
  }
  const tlsFirst = stored.tls_first ?? false;
  if (typeof tlsFirst !== 'boolean') throw invalid(`"tls_first" in ${file} must be true or false, without quotes`);

  const context: Omit<Context, 'origin'> = { tls_first: tlsFirst };
  for (const key of TEXT_KEYS) {
    const value = stored[key] ?? '';
    if (typeof value !== 'string') throw invalid(`"${key}" in ${file} must be a string in double quotes`);
    if (value !== '') context[key] = value;
  }
  return context;
}

/** The parser's own message quotes the text around a mistake, which may be a password, so only the line is kept. */
function parseObject(text: string, file: string): Record<string, unknown> {
  let value: unknown;
  try {
    value = text.trim() === '' ? undefined : JSON.parse(text);
  } catch {
    throw invalid(
      `${file}, line ${firstBadLine(text)}, is not valid JSON; look for a comment, or a wrong quote, comma or backslash`,
    );
  }
  if (typeof value !== 'object' || value === null || Array.isArray(value)) {
    throw invalid(`${file} must hold a JSON object, such as {"url": "nats://127.0.0.1:4222"}`);
  }
  return value as Record<string, unknown>;
}

/** Node gives no position for some mistakes, so this looks for the first lines that fail before their end. */
function firstBadLine(text: string): number {
  const lines = text.trimEnd().split('\n');
  let start = '';
  for (const [index, line] of lines.entries()) {
    start += `${line}\n`;
    if (line.trim() !== '' && failsBeforeItsEnd(start)) return index + 1;
  }
  return lines.length;
}

function failsBeforeItsEnd(json: string): boolean {
  try {
    JSON.parse(json);
    return false;
  } catch (error) {
    return !new RegExp(`end of JSON input|at position ${json.length}\\b`).test(messageOf(error));
  }
}
