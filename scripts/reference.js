// Writes docs/reference from the built package, or the same pages into the directory that is given.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { ajcYamlPage } from './reference/ajc-yaml.js';
import { commandsPage } from './reference/commands.js';
import { libraryPage } from './reference/library.js';

const directory = process.argv[2] ?? fileURLToPath(new URL('../docs/reference', import.meta.url));
const pages = { 'commands.md': commandsPage, 'ajc-yaml.md': ajcYamlPage, 'library.md': libraryPage };
for (const [name, write] of Object.entries(pages)) writeFileSync(join(directory, name), await write());
