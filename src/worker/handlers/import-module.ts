import { execFile } from 'node:child_process';
import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { type AjcError, invalid, messageOf } from '../../base/errors.js';
import { printable } from '../../base/text.js';

export type Exports = Record<string, unknown>;

export function moduleError(path: string, fault: string, cause?: unknown): AjcError {
  return invalid(printable(`handler module "${path}": ${fault}`), { field: 'handlers', cause });
}

/** The exports of an ES or CommonJS module, in the shape that its author wrote. */
export async function importModule(path: string): Promise<Exports> {
  const file = resolve(path);
  let namespace: Exports;
  try {
    const stats = statSync(file, { throwIfNoEntry: false });
    if (!stats) throw new Error(file === path ? 'no such file' : `no such file in ${process.cwd()}`);
    if (stats.isDirectory()) throw new Error('it is a directory; name the file');
    namespace = await import(pathToFileURL(file).href);
  } catch (error) {
    throw moduleError(path, await describeLoadError(error, file), error);
  }
  // CommonJS compiled from `export default` holds its real exports one level down.
  const inner = namespace.default as Exports | null | undefined;
  return inner?.__esModule === true ? inner : namespace;
}

async function describeLoadError(error: unknown, file: string): Promise<string> {
  const message = messageOf(error).split('\n')[0] ?? '';
  const isTypeScript = /\.[cm]?ts$/.test(file);
  const runsTypeScript = 'typescript' in process.features && Boolean(process.features.typescript);
  const code = (error as NodeJS.ErrnoException | null | undefined)?.code;
  if (isTypeScript && !runsTypeScript && (code === 'ERR_UNKNOWN_FILE_EXTENSION' || error instanceof SyntaxError)) {
    return `Node ${process.versions.node} does not run TypeScript here; use Node 22.18 or later, compile it to JavaScript, or set NODE_OPTIONS="--import tsx"`;
  }
  if (!(error instanceof SyntaxError)) return message;
  const line = isTypeScript ? undefined : await findSyntaxError(file);
  return `syntax error${line ? ` on line ${line}` : ''}: ${message}`;
}

/** The error from `import()` does not say where an ES module is wrong, but `node --check` does. */
function findSyntaxError(file: string): Promise<string | undefined> {
  return new Promise((found) => {
    execFile(process.execPath, ['--check', file], (_error, _stdout, stderr) =>
      found(/^\S.*:(\d+)$/m.exec(stderr)?.[1]),
    );
  });
}
