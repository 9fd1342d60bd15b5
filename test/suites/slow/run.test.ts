import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { hostname, userInfo } from 'node:os';
import { join } from 'node:path';
import { expect } from 'vitest';
import { startSystem } from '../../support/client.js';
import { overlapping } from '../../support/overlap.js';
import { runAjc, startAjc } from '../../support/process.js';
import { startMailServer, startReceiver } from '../../support/receivers.js';
import { tempDirectory } from '../../support/temp.js';
import { eventually } from '../../worker/setup.js';

async function start(contentAt: (url: string, cwd: string) => unknown, name = 'ajc.yaml') {
  const { ajc, server } = await startSystem();
  const receiver = await startReceiver();
  const cwd = tempDirectory();
  const save = (content: unknown) =>
    writeFileSync(join(cwd, name), typeof content === 'string' ? content : JSON.stringify(content));
  save(contentAt(receiver.url, cwd));
  const options = { url: server.url, cwd, env: { TZ: 'Europe/Berlin' } };
  return {
    ajc,
    receiver,
    cwd,
    save,
    cli: (...args: string[]) => runAjc(args, options),
    async run(...flags: string[]) {
      const process = startAjc(['run', '-f', name, ...flags], options);
      await process.printed('scheduled task(s)');
      return process;
    },
    lines: (file: string) =>
      existsSync(join(cwd, file)) ? readFileSync(join(cwd, file), 'utf8').trim().split('\n') : [],
    names: async () => (await ajc.schedules.list()).map((schedule) => schedule.name),
  };
}

overlapping("when a job's host dies, its logs survive, another host tells of it once, and the jobs go on", async () => {
  const { ajc, receiver, run, cli, lines } = await start((url) => ({
    schedules: {
      backup: { schedule: '@yearly', command: 'echo started >> backups; echo copying; sleep 600', rescueAfter: '5s' },
      tick: { schedule: '@every 1s', command: 'echo $AJC_TASK_SCHEDULED_FOR >> ticks' },
    },
    alerts: { ops: { url, schedule: 'backup' } },
  }));
  const first = await run();
  const { id } = await ajc.schedules.trigger('backup');
  await eventually(async () => (await cli('task', 'logs', id)).stdout.includes('stdout copying'));
  await run();
  first.signal('SIGKILL');

  expect(await receiver.gets('failed')).toMatchObject({ schedule: 'backup', host: hostname(), output: 'copying' });
  const ticks = lines('ticks').length;
  await eventually(() => lines('ticks').length > ticks + 1);
  expect(new Set(lines('ticks')).size).toBe(lines('ticks').length);
  expect(lines('backups')).toEqual(['started']);
  expect((await cli('cron', 'logs', 'backup', '--raw')).stdout).toBe('copying\n');
  expect((await cli('alerts', 'test')).stdout).toBe('ops: delivered\n');
  expect(receiver.told().filter((line) => line.includes('backup'))).toEqual(['failed backup']);
  expect((await cli('alerts', 'list')).stdout).toMatch(/failed +│ backup.*Destinations:\n {2}ops \(url\): served by/s);
});

overlapping(
  'a reload takes new jobs and deletes old ones, and neither it nor a mistake disturbs a running job',
  async () => {
    const long = { schedule: '@yearly', command: 'until [ -e go ]; do sleep 0.1; done; echo done' };
    const { ajc, run, save, cli, cwd, names } = await start(() => ({ schedules: { long, old: { ...long } } }));
    const process = await run('--grace', '0s');
    const { id } = await ajc.schedules.trigger('long');
    await eventually(async () => (await ajc.tasks.get(id)).state === 'active');

    save('schedules: { long: { schedule: "61 * * * *", command: x } }');
    await process.printed('Not reloaded');
    save({ schedules: { long, fresh: { schedule: '@yearly', command: 'echo out; echo err >&2; exit 4' } } });
    await process.printed('Reloaded');
    expect(await names()).toEqual(['fresh', 'long']);
    expect(await cli('cron', 'trigger', 'fresh', '--wait')).toMatchObject({
      code: 1,
      stdout: 'out\n',
      stderr: expect.stringMatching(/\nerr\n.*ended as failed: command exited with code 4: err/s),
    });

    await ajc.schedules.delete('fresh');
    process.signal('SIGHUP');
    await eventually(async () => (await names()).includes('fresh'));
    writeFileSync(join(cwd, 'go'), '');
    expect(await ajc.tasks.wait(id)).toMatchObject({ state: 'complete', tries: 1, result: 'done\n' });
    process.signal('SIGTERM');
    expect((await process.exited).code).toBe(0);
  },
);

overlapping('a job that a stop cuts short is told of before the process exits', async () => {
  const { ajc, receiver, run } = await start((url) => ({
    schedules: { long: { schedule: '@yearly', command: 'sleep 600' } },
    alerts: { ops: { url } },
  }));
  const process = await run('--grace', '0s');
  await eventually(async () => (await ajc.alerts.test())[0].delivered);
  const { id } = await ajc.schedules.trigger('long');
  await eventually(async () => (await ajc.tasks.get(id)).state === 'active');
  process.signal('SIGTERM');
  await process.exited;
  expect(receiver.told().at(-1)).toBe('failed long');
});

overlapping("a crontab runs as it is, in the host's zone, but not the jobs of another user", async () => {
  const crontab = (_, cwd: string) =>
    `0 0 1 1 * ${userInfo().username} touch ${cwd}/mine\n0 0 1 1 * somebody-else ./theirs.sh\n`;
  const { ajc, run, cli, cwd } = await start(crontab, 'crontab');
  const process = await run('--system', '--owner', 'web');
  expect(await ajc.schedules.get('touch')).toMatchObject({ timezone: 'Europe/Berlin', maxTries: 1 });
  const theirs = await ajc.schedules.trigger('theirs');
  expect((await cli('cron', 'trigger', 'touch', '--wait')).code).toBe(0);
  expect([existsSync(join(cwd, 'mine')), (await ajc.tasks.get(theirs.id)).tries]).toEqual([true, 0]);
  expect(process.output.stderr).not.toMatch(/Working on .*somebody/);
});

overlapping(
  "a file's destinations can be tested with no server, and a wrong password fails without being shown",
  async () => {
    const mail = await startMailServer();
    const receiver = await startReceiver();
    const alerts = {
      chat: { slack: receiver.url },
      good: { email: 'a@example.com', smtp: mail.url() },
      wrong: { email: 'a@example.com', smtp: mail.url('hunter22') },
    };
    const cwd = tempDirectory({ 'ajc.yaml': JSON.stringify({ alerts }) });
    const { code, stdout, stderr } = await runAjc(['alerts', 'test', '-f', 'ajc.yaml'], { cwd });
    expect([code, mail.mails.length, receiver.at().length]).toEqual([1, 1, 1]);
    expect(stdout).toMatch(
      /^chat: delivered\ngood: delivered\nwrong: failed: mail through 127\.0\.0\.1:\d+ failed: Invalid login/,
    );
    expect(stdout + stderr).not.toContain('hunter22');
  },
);
