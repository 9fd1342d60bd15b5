import { expect, test } from 'vitest';
import { openClient, startSystem } from '../support/client.js';
import { startProxy } from '../support/proxy.js';

test('schedules are listed in pages, and a later list reads only what has changed', async () => {
  const { ajc, server } = await startSystem();
  for (const name of 'edcba') {
    await ajc.schedules.add({ name, schedule: '@daily', type: 'x', tags: 'bd'.includes(name) ? ['mine'] : [] });
  }
  const proxy = await startProxy(server.port);
  const { schedules } = await openClient(proxy.url);
  const names = async (options: object) => (await schedules.list(options)).map(({ name }) => name).join('');
  expect(await names({ limit: 2 })).toBe('ab');
  expect(await names({ limit: 2, after: 'b' })).toBe('cd');
  expect(await names({ limit: 2, after: 'd' })).toBe('e');
  await ajc.schedules.trigger('d');
  expect(await names({ limit: 1, outcome: 'unfinished' })).toBe('d');
  expect(await names({ limit: 2, sort: 'last' })).toBe('da');
  await expect(names({ limit: 0 })).rejects.toMatchObject({ field: 'limit' });
  await expect(names({ after: 'a', sort: 'next' })).rejects.toMatchObject({ field: 'after' });

  let reads = 0;
  void proxy.drop((message) => {
    if (/MSG\.GET\.KV_CHORIA_AJ_CONFIGURATION|CONSUMER\.CREATE/.test(message)) reads++;
    return false;
  });
  expect(await names({ tag: 'mine' })).toBe('bd');
  expect(reads).toBe(0);
  await ajc.schedules.delete('b');
  await ajc.schedules.update('e', { tags: ['mine'] });
  expect(await names({ tag: 'mine' })).toBe('de');
  expect(reads).toBe(3);
});
