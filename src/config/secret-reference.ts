/** Secrets as the `nats` command line tool refers to them in a context. */
import { invalid } from '../base/errors.js';
import { expandPath } from './context.js';
import { readTextFile } from './read-file.js';

/** Room for a system's whole bundle of certificate authorities. */
export const MAX_SECRET_BYTES = 4 * 1024 * 1024;

/** What `data:;base64,…`, `env://NAME` or `file://PATH` stands for. Undefined for any other text. Errors never quote it. */
export async function readReference(given: string, what: string, env: NodeJS.ProcessEnv): Promise<string | undefined> {
  const [, scheme = '', rest = ''] = /^(data:|(?:env|file|op|nsc):\/\/)(.*)$/is.exec(given.trim()) ?? [];
  switch (scheme.toLowerCase()) {
    case '':
      return undefined;
    case 'file://':
      return readTextFile(expandPath(rest, `the ${what}`, env), { what, maxBytes: MAX_SECRET_BYTES });
    case 'env://': {
      if (env[rest]) return env[rest];
      const name = /^[A-Z_][A-Z\d_]{0,39}$/.test(rest) ? `the variable ${rest}` : 'a variable';
      throw invalid(`the ${what} is to come from ${name} that is not set`);
    }
    case 'data:': {
      const base64 = /^[^,]*;base64,([A-Za-z0-9+/]+={0,2})$/.exec(rest)?.[1];
      if (base64) return Buffer.from(base64, 'base64').toString();
      throw invalid(`the ${what} starts with data:, so it must go on with ;base64, and then valid base64`);
    }
    default:
      throw invalid(`the ${what} uses ${scheme}, which ajc does not support; use env://NAME or file://PATH`);
  }
}
