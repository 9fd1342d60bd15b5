import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { ROOT } from '../../support/markdown.js';
import { outputOf } from '../../support/process.js';
import { tempDirectory } from '../../support/temp.js';
import { userProject } from './project.js';

const read = (...path: string[]) => readFileSync(join(...path), 'utf8');
const examples: Record<string, string> = parse(read(ROOT, 'scripts/reference/examples.yaml'));

/** What the examples take for granted, because an earlier example made it. */
const GIVEN = `
declare const id: string;
declare const ajc: import('ajc').Client;
declare const alerter: import('ajc').Alerter;
declare const context: import('ajc').HandlerContext;
declare const election: import('ajc').Election;
declare const scheduler: import('ajc').Scheduler;
declare const sendEmail: import('ajc').TaskDefinition<{ to: string }>;
declare const worker: import('ajc').Worker;
declare const testServer: import('ajc/testing').TestServer;
declare const mountedApi: import('ajc/server').MountedApi;
`;

test('docs/reference is what "npm run schema" writes', async () => {
  const fresh = tempDirectory();
  await outputOf(process.execPath, [join(ROOT, 'scripts/reference.js'), fresh]);
  expect(readdirSync(join(ROOT, 'docs/reference'))).toEqual(readdirSync(fresh));
  for (const name of readdirSync(fresh)) expect(read(ROOT, 'docs/reference', name), name).toBe(read(fresh, name));
});

test('scripts/reference/examples.yaml has an example of each call, and each one uses its call', () => {
  const [calls = ''] = read(ROOT, 'docs/reference/library.md').split('\n## Types\n');
  const names = [...calls.matchAll(/^### ([\w.]+)/gm)].map(([, name]) => name!);
  expect(Object.keys(examples).sort()).toEqual(names.sort());
  for (const name of names) expect(examples[name]).toMatch(new RegExp(`\\b${name.split('.').at(-1)}\\b`));
});

test('the examples compile', async () => {
  const compilerOptions = {
    strict: true,
    module: 'nodenext',
    lib: ['es2023'],
    types: ['node'],
    noEmit: true,
    skipLibCheck: true,
  };
  const cwd = userProject({
    'tsconfig.json': JSON.stringify({ compilerOptions }),
    'given.d.ts': GIVEN,
    ...Object.fromEntries(Object.entries(examples).map(([name, code]) => [`${name}.mts`, code])),
  });
  expect(await outputOf(process.execPath, ['node_modules/typescript/bin/tsc'], { cwd })).toBe('');
});
