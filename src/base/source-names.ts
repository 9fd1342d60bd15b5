import { readFileSync } from 'node:fs';
import type { SourceMap } from 'node:module';
import { fileURLToPath } from 'node:url';

/** Null once it has turned out that there is none. */
let bundleMap: SourceMap | null | undefined;

/**
 * Turns each place in the command's bundle that a stack names into the source file and line that it came from. The
 * source map is read at the first such place, so a command that prints no stack pays nothing for it.
 */
export function withSourceNames(stack: string): string {
  // In a user's own CommonJS bundle this file has no URL.
  if (!stack.includes('bundle.js') || !import.meta.url) return stack;
  const bundle = fileURLToPath(new URL('../cli/bundle.js', import.meta.url));
  const [start = '', ...rests] = stack.split(bundle);
  const named = rests.map((rest) => {
    const [position, line, column] = /^:(\d+):(\d+)/.exec(rest) ?? [];
    const source = position && findSource(`${bundle}.map`, Number(line), Number(column));
    return source ? source + rest.slice(position.length) : bundle + rest;
  });
  return start + named.join('');
}

/** A stack counts lines and columns from 1, and a source map from 0. */
function findSource(mapFile: string, line: number, column: number): string | undefined {
  if (bundleMap === undefined) bundleMap = readMap(mapFile);
  const entry = bundleMap?.findEntry(line - 1, column - 1);
  if (!entry || !('originalSource' in entry) || !entry.originalSource) return undefined;
  return `${entry.originalSource.replace(/^(\.\.\/)+/, '')}:${entry.originalLine + 1}:${entry.originalColumn + 1}`;
}

function readMap(file: string): SourceMap | null {
  try {
    return new (process.getBuiltinModule('node:module').SourceMap)(JSON.parse(readFileSync(file, 'utf8')));
  } catch {
    // An install that drops source maps must still show the error that the stack belongs to.
    return null;
  }
}
