import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { expect, test, vi } from 'vitest';
import { projectFile } from '../../support/checkout.js';
import { startNats } from '../../support/nats.js';
import { startProgram } from '../../support/process.js';
import { tempDirectory } from '../../support/temp.js';
import { copyOfCheckout, INSTALL_TIME, runIn } from './project.js';

vi.setConfig({ testTimeout: INSTALL_TIME });

const { typescript, '@types/node': nodeTypes } = JSON.parse(projectFile('package.json')).devDependencies;
/** The banner that many projects give an ES module, for the sake of their CommonJS packages. */
const REQUIRE =
  "import { createRequire as requireFrom } from 'node:module'; const require = requireFrom(import.meta.url);";

test('a program works when bundled by esbuild, when compiled to CommonJS, and under Bun', async () => {
  const archives = tempDirectory();
  await runIn(await copyOfCheckout(), 'npm', 'pack', '--pack-destination', archives);
  const project = tempDirectory({
    'package.json': '{}',
    'portable.ts': projectFile('test/suites/package/portable.ts'),
  });
  const tools = [`typescript@${typescript}`, `@types/node@${nodeTypes}`, 'bun@1'];
  await runIn(project, 'npm', 'install', join(archives, readdirSync(archives)[0]!), ...tools);

  const { url } = await startNats();
  async function expectToWork(program: string, file: string) {
    const { code, stdout, stderr } = await startProgram(program, [file], { url }).exited;
    expect(code, `${file}: ${stderr}`).toBe(0);
    expect(JSON.parse(stdout), file).toEqual([42, '2031-01-31T09:00:00.000Z', true, 'function']);
    expect(stderr, file).toMatch(/^\[[\d:.]+] INFO: Task completed/m);
  }

  const entry = join(project, 'portable.ts');
  for (const [format, js] of [
    ['esm', ''],
    ['esm', REQUIRE],
    ['cjs', ''],
  ] as const) {
    // Far from any node_modules.
    const outfile = join(tempDirectory(), format === 'esm' ? 'bundle.mjs' : 'bundle.cjs');
    buildSync({ entryPoints: [entry], outfile, bundle: true, platform: 'node', format, banner: { js } });
    await expectToWork(process.execPath, outfile);
  }
  await expectToWork(join(project, 'node_modules/.bin/bun'), entry);
  const flags = ['--strict', '--module', 'commonjs', '--target', 'es2023', '--types', 'node'];
  await runIn(project, 'npx', '--no', '--', 'tsc', ...flags, 'portable.ts');
  await expectToWork(process.execPath, join(project, 'portable.js'));
});
