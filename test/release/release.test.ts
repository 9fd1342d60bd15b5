import { describe, expect, test } from 'vitest';
import { TODAY } from './build.js';
import { readFixture, recordedVersions } from './fixtures.js';
import { compareReadings, readStore } from './store/readings.js';
import { SURFACES } from './surfaces/surfaces.js';

describe.each(recordedVersions())('release %s', (version) => {
  test.each(Object.keys(SURFACES))('nothing in its %s is removed or narrowed', async (name) => {
    const { read, compare } = SURFACES[name]!;
    expect(compare(readFixture(version, name), await read(TODAY))).toEqual([]);
  });

  test('its store is read as it read it', async () => {
    const readings = await readStore(TODAY, readFixture(version, 'store'));
    expect(compareReadings(readFixture(version, 'readings'), readings)).toEqual([]);
  });
});
