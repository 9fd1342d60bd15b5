import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { overlapping } from '../../support/overlap.js';
import { outputOf } from '../../support/process.js';
import { until } from '../../support/wait.js';
import { follow } from './walkthrough.js';

overlapping("the README's job and its program print what it shows, and make the archive", async () => {
  const cwd = await follow('README.md');
  expect(await outputOf('tar', ['-tzf', 'backup.tgz'], { cwd })).toBe('ajc.yaml\n');
});

overlapping('the tutorial prints what it shows, and killing the leader loses and repeats no slot', async () => {
  const cwd = await follow('docs/tutorial.md');
  const ended = Date.now();
  const slots = await until(() => {
    const lines = readFileSync(join(cwd, 'ticks.txt'), 'utf8').trimEnd().split('\n');
    const times = lines.sort().map(Date.parse);
    const hasNoGap = new Set(times).size === (times.at(-1)! - times[0]!) / 1000 + 1;
    return times.at(-1)! > ended && hasNoGap && times;
  }, 'every slot, up to one after the takeover');
  expect(slots).toEqual([...new Set(slots)]);
});
