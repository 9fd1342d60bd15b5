import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { findCommit } from '../../release/from-history.js';
import { CHECKOUT } from '../../support/checkout.js';
import { outputOf } from '../../support/process.js';
import { tempDirectory } from '../../support/temp.js';

test('a shallow clone is told how to get the release', async () => {
  const clone = join(tempDirectory(), 'clone');
  await outputOf('git', ['clone', '--depth', '1', '--no-checkout', pathToFileURL(CHECKOUT).href, clone]);
  await expect(findCommit(await findCommit('HEAD~1'), clone)).rejects.toThrow('run "git fetch --unshallow"');
});
