import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../../support/markdown.js';
import { tempDirectory } from '../../support/temp.js';

/** A directory that has ajc and the compiler installed. They are linked, since the package suite tests installing. */
export function userProject(files: Record<string, string> = {}) {
  const directory = tempDirectory({ 'package.json': '{}', ...files });
  const modules = join(directory, 'node_modules');
  mkdirSync(modules);
  symlinkSync(ROOT, join(modules, 'ajc'));
  for (const name of ['.bin', '@types', 'typescript', 'zod', 'pg']) {
    symlinkSync(join(ROOT, 'node_modules', name), join(modules, name));
  }
  return directory;
}
