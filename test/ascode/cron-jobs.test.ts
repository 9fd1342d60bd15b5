import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { loadHandlers } from '../../src/index.js';
import { reasonNotToPile } from '../../src/scheduler/policy.js';
import { until } from '../support/wait.js';
import { reaches } from '../worker/setup.js';
import { BUCKET, contentOf, fileOf, start } from './support.js';

const job = (fields: string) =>
  `schedules:\n  backup:\n    schedule: "@daily"\n    ${fields.replaceAll('\n', '\n    ')}\n`;

describe('a schedule with a command or a url', () => {
  test("is a schedule with cron's defaults, and a handler", () => {
    const { schedules, handlers } = contentOf(job('command: ./backup.sh "$HOME"\ncwd: /srv\nenv: {A: b}'));
    expect(schedules.backup).toEqual({
      schedule: '@daily',
      type: 'backup:cronjob',
      queue: 'CRON',
      maxTries: 1,
      atMostOnce: true,
      timeout: '100y',
      skipIfWaiting: true,
    });
    expect(handlers).toEqual({ 'backup:cronjob': { command: './backup.sh "$HOME"', cwd: '/srv', env: { A: 'b' } } });
  });

  test('may override each default, and its timeout bounds a request', () => {
    const fields =
      'url: http://127.0.0.1/x\nqueue: WEB\nmaxTries: 3\natMostOnce: false\ntimeout: 5m\nskipIfWaiting: false';
    const { schedules, handlers } = contentOf(job(fields));
    expect(schedules.backup).toMatchObject({
      queue: 'WEB',
      maxTries: 3,
      atMostOnce: false,
      timeout: '5m',
      skipIfWaiting: false,
    });
    expect(handlers['backup:cronjob']).toEqual({ url: 'http://127.0.0.1/x', timeout: '100y' });
  });

  test.each([
    ['command: a\ntype: b', 'line 5: schedule "backup": give command or type, not both'],
    ['command: a\nurl: http://x', 'line 5: schedule "backup": give command or url, not both'],
    ['type: a\ncwd: /srv', 'line 5: schedule "backup": cwd goes with a command, a url or a job'],
    ['command: a\nheaders: {a: b}', 'line 5: schedule "backup": "headers"'],
    ['command: ""', 'line 4: schedule "backup": command'],
    ['overlap: skip', 'unless the schedule has a command, a url or a job'],
  ])('is refused with %j', (fields, message) => {
    expect(() => contentOf(job(fields))).toThrow(message);
  });

  test('stores no command, piles up nothing with no worker, and waits for a worker that has it', async () => {
    const { ajc, raw } = await start();
    const file = fileOf({
      schedules: { tick: { schedule: '@every 1s', command: 'echo marker-of-the-command >> ran' } },
    });
    await ajc.apply(file);
    const scheduler = await ajc.scheduler();
    await ajc.worker({ queues: ['CRON'], handlers: { other: () => {} } });
    const skipped = await until(async () =>
      (await ajc.schedules.history('tick')).find((run) => run.outcome === 'skipped'),
    );
    await scheduler.close();
    const [task, ...more] = await ajc.tasks.list();
    expect(more).toEqual([]);
    expect(task).toMatchObject({ state: 'new', tries: 0 });
    expect(skipped.reason).toBe(`task ${task.id} has not started`);

    await ajc.worker(await loadHandlers(file));
    expect(await reaches(ajc, task, 'complete')).toMatchObject({ tries: 1 });
    expect(readFileSync(join(dirname(file), 'ran'), 'utf8')).toBe('marker-of-the-command\n');
    const stored = [...(await raw.messages(BUCKET)), ...(await raw.messages('CHORIA_AJ_TASKS'))];
    expect(stored.map((message) => message.string()).join()).not.toContain('echo');
  });
});

describe('skipIfWaiting', () => {
  const schedule: any = { skip_if_waiting: true };
  const turn = { due: 10_000, now: 10_000, previous: undefined, isOvertaken: () => true };
  const tally = (since?: number) => ({ open: [], failures: 0, waiting: since ? { task: 'T', since } : undefined });

  test('fires the slots that a takeover delayed, though the first has not started yet', () => {
    expect(reasonNotToPile(schedule, tally(11_500), { ...turn, now: 11_500 })).toBeUndefined();
  });

  test('fires only the newest slot after an outage, unless all are to be caught up', () => {
    const late = { ...turn, now: 30_000 };
    expect(reasonNotToPile(schedule, tally(), late)).toBe('a later slot is due already');
    expect(reasonNotToPile(schedule, tally(), { ...late, isOvertaken: () => false })).toBeUndefined();
    expect(reasonNotToPile({ ...schedule, catchup: 'all' }, tally(), late)).toBeUndefined();
  });
});
