import { readdirSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';

/** A folder of src may import those on the lines below its own, and no other. */
const LAYERS = [
  ['cli'],
  ['server', 'index', 'testing'],
  ['postgres'],
  ['client'],
  ['alerts'],
  ['scheduler', 'worker'],
  ['upkeep'],
  ['lifecycle', 'election'],
  ['store'],
  ['config', 'monitor', 'local'],
  ['cron'],
  ['model'],
  ['base'],
];
/** The same within client. */
const CLIENT_LAYERS = [
  ['project', 'overview', 'doctor'],
  ['schedules'],
  ['workflows', 'calendars', 'alerts'],
  ['tasks'],
  ['queues'],
];
/** The one folder that may import each of these packages. */
const KEEPERS = { nats: 'store', pg: 'postgres', fastify: 'server', commander: 'cli', nodemailer: 'alerts' };

function pointsDown(layers: string[][], from: string, to: string) {
  const [above, below] = [from, to].map((name) => layers.findIndex((layer) => layer.includes(name)));
  return from === to || (above >= 0 && above < below);
}

function faultsIn(file: string, source: string) {
  const partsOf = (path: string) => path.replace(/\.\w+$/, '').split('/');
  const [folder, room, ...inRoom] = partsOf(file);
  const imports = source.matchAll(/(?:(\w+ type [^;']*)?\bfrom |\bimport\(?\s*|\brequire\()['"`]([^'"`\s]+)['"`]/g);
  const faults = [...imports].filter(([, typeOnly, name]) => {
    if (!name.startsWith('.')) return (KEEPERS[name.split('/')[0]] ?? folder) !== folder;
    const [target, targetRoom, ...inTargetRoom] = partsOf(posix.join(posix.dirname(file), name));
    if (folder === 'cli' && !typeOnly && ['store', 'lifecycle', 'upkeep'].includes(target)) return true;
    const betweenRooms = folder === 'client' && target === 'client' && inRoom.length > 0 && inTargetRoom.length > 0;
    return !(betweenRooms ? pointsDown(CLIENT_LAYERS, room, targetRoom) : pointsDown(LAYERS, folder, target));
  });
  // The CLI hands the store to client, and uses only its clock and its log.
  const calls = folder === 'cli' ? (source.match(/(?<![\w/-])store\??\.(?!clock|log|close)\w+/g) ?? []) : [];
  return [...faults.map(([, , name]) => `${file} imports ${name}`), ...calls.map((call) => `${file} uses ${call}`)];
}

test('imports point down the layers, and the CLI reaches the store only through client', () => {
  const root = fileURLToPath(new URL('../src/', import.meta.url));
  const files = readdirSync(root, { recursive: true, encoding: 'utf8' }).filter((file) => /\.c?tsx?$/.test(file));
  expect(files).toContain('index.ts');
  expect(files.flatMap((file) => faultsIn(file.replaceAll('\\', '/'), readFileSync(root + file, 'utf8')))).toEqual([]);
});

test.each([
  ['server/api.ts', "import { note } from '../cli/output.js';"],
  ['testing/run-handler.ts', "const cli = await import('../cli/main.js');"],
  ['model/id.ts', 'await import(`../cli/output.js`);'],
  ['model/task.ts', "import type { Run } from '../testing/run-handler.js';"],
  ['worker/try.ts', "import pg from 'pg';"],
  ['worker/try.ts', "export { Leader } from '../scheduler/leader.js';"],
  ['unlisted/file.ts', "import '../base/text.js';"],
  ['client/tasks/retry.ts', "import { startRun } from '../workflows/runs.js';"],
  ['cli/file.ts', "import { Store } from '../store/store.js';"],
  ['cli/file.ts', 'await store.queues.names();'],
])('%s may not have: %s', (file, source) => {
  expect(faultsIn(file, source)).toHaveLength(1);
});
