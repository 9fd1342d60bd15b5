import { join } from 'node:path';
import { build } from 'esbuild';
import { expect } from 'vitest';
import { CHECKOUT, projectFile } from '../../support/checkout.js';
import { overlapping } from '../../support/overlap.js';
import { outputOf } from '../../support/process.js';
import { tempDirectory } from '../../support/temp.js';

const ENTRY = 'examples/digests/check.ts';

overlapping("the guide's application compiles in strict mode, and passes its own tests", async () => {
  const flags = ['--ignoreConfig', '--noEmit', '--strict', '--skipLibCheck', '--module', 'nodenext', '--types', 'node'];
  await outputOf(process.execPath, ['node_modules/typescript/bin/tsc', ...flags, ENTRY], { cwd: CHECKOUT });
  const outfile = join(tempDirectory(), 'check.cjs');
  await build({
    absWorkingDir: CHECKOUT,
    entryPoints: [ENTRY],
    outfile,
    bundle: true,
    platform: 'node',
    logLevel: 'error',
  });
  expect(await outputOf(process.execPath, ['--test-reporter=tap', outfile])).toContain('# pass 3');
});

overlapping("the guide's TypeScript is that of the application", async () => {
  const squeezed = (text: string) => text.replace(/\s+/g, '');
  const source = squeezed(['tasks', 'app', 'check'].map((name) => projectFile(`examples/digests/${name}.ts`)).join(''));
  const [walkThrough] = projectFile('docs/guide.md').split('## More about definitions');
  const excerpts = [...walkThrough!.matchAll(/```ts\n(.*?)```/gs)].map(([, code]) => squeezed(code!));
  expect(excerpts.length).toBeGreaterThan(3);
  expect(excerpts.filter((excerpt) => !source.includes(excerpt))).toEqual([]);
});
