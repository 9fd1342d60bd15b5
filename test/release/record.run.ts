import { homedir, hostname, tmpdir } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, inject, test } from 'vitest';
import { writeFixture } from './fixtures.js';
import { buildFromHistory, findCommit } from './from-history.js';
import { populateStore } from './store/populate.js';
import { markVarying, readStore } from './store/readings.js';
import { SURFACES } from './surfaces/surfaces.js';

test('record the release', async () => {
  const commit = await findCommit(inject('commit' as never));
  const build = await buildFromHistory(commit);
  const { version } = build.manifest;
  const fixtures: Record<string, unknown> = { release: { version, commit } };
  for (const [name, { read }] of Object.entries(SURFACES)) fixtures[name] = await read(build);

  const store = await populateStore(build);
  const first = await readStore(build, store);
  // Long enough for every figure that depends on the time of reading to differ.
  await sleep(3000);
  Object.assign(fixtures, { store, readings: markVarying(first, await readStore(build, store)) });

  for (const local of [`"${hostname()}"`, `${homedir()}/`, `${tmpdir()}/`]) {
    expect(JSON.stringify(fixtures).includes(local), `the fixtures hold ${local}`).toBe(false);
  }
  for (const [name, value] of Object.entries(fixtures)) writeFixture(version, name, value);
});
