import { readFileSync } from 'node:fs';

const manifest = readFileSync(new URL('../../package.json', import.meta.url), 'utf8');

/** The package's own version. */
export const VERSION: string = (JSON.parse(manifest) as { version: string }).version;
