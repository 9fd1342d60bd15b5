import { existsSync, realpathSync } from 'node:fs';
import { basename } from 'node:path';
import { type AjcError, invalid } from '../../base/errors.js';

export type Environment = Readonly<Record<string, string | undefined>>;

const REFERENCE = /\$\$\{|\$\{(?:([A-Za-z_]\w*)(?::-((?:[^}$]|\$(?!\{))*))?\})?/g;
const SHELLS = /^(a|ba|da|k|mk|z)?sh$/;

/** Puts the values of variables into text. A value is never searched again, so a `${` in it stays text. */
export function substitute(text: string, env: Environment, onUse: (name: string) => void): string {
  return text.replace(REFERENCE, (reference, name?: string, fallback?: string) => {
    if (reference === '$${') return '${';
    if (name === undefined) {
      throw invalid(`"\${" must start \${NAME} or \${NAME:-default}; write "$\${" for the characters themselves`);
    }
    onUse(name);
    const given = lookUp(name, env);
    const value = fallback === undefined ? given : given || fallback;
    if (value === undefined) throw unset(name);
    return value;
  });
}

/** Only a shell keeps `PWD` true. A container's first process has none, and one that a program starts has a stale one. */
function lookUp(name: string, env: Environment): string | undefined {
  const given = Object.hasOwn(env, name) ? env[name] : undefined;
  if (name !== 'PWD' || (given !== undefined && env !== process.env)) return given;
  return given && existsSync(given) && realpathSync(given) === process.cwd() ? given : process.cwd();
}

function unset(name: string): AjcError {
  return invalid(`the variable ${name} is not set; set it, or give a default as in \${${name}:-value}`, {
    reason: 'variable_not_set',
  });
}

/** The text that `substitute` turns into `text`. */
export function literal(text: string): string {
  return text.replaceAll('${', () => '$${');
}

/** The position of the script in a command such as `[sh, -c, script]`, else -1. Its variables are the shell's. */
export function scriptIndex([program = '', ...args]: readonly string[]): number {
  const flag = SHELLS.test(basename(program)) ? args.findIndex((arg) => /^-[a-z]*c[a-z]*$/.test(arg)) : -1;
  return flag < 0 ? -1 : args.findIndex((arg, index) => index > flag && !arg.startsWith('-')) + 1 || -1;
}
