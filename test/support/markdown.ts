import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../../', import.meta.url));

const FENCED = /^ *```(.*)\n([\s\S]*?)^ *```$/gm;

/** The fenced blocks of a page, each with the words after its opening fence. */
export function codeBlocks(path: string) {
  return [...readFileSync(path, 'utf8').matchAll(FENCED)].map(([, info, text]) => ({ info: info!, text: text! }));
}

/** A page without its fenced blocks. */
export function prose(path: string) {
  return readFileSync(path, 'utf8').replace(FENCED, '');
}
