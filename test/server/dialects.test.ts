import { expect, test } from 'vitest';
import { fileOf } from '../ascode/support.js';
import { runAjc } from '../support/process.js';
import { startApi } from './support.js';

const AWS = '0/15 * * * ? *';
const warning = expect.stringMatching(/for AWS EventBridge.*Every 15 minutes.*Every 15 seconds.*cron\(0\/15 /);

test('the library, the HTTP API and the doctor warn of an expression of another dialect, and of no other', async () => {
  const { ajc, log, call } = await startApi();
  const findings = async () => (await ajc.doctor()).findings.filter(({ check }) => check === 'schedules');
  const warnings = () => log.lines.splice(0).filter((line) => line.startsWith('warn'));
  for (const [schedule, expected] of [
    [AWS, warning],
    [`cron(${AWS})`, undefined],
  ]) {
    await ajc.schedules.add({ name: 'added', schedule, type: 't' });
    await ajc.schedules.update('added', { schedule });
    await ajc.schedules.pause('added');
    await ajc.schedules.upsert({ name: 'declared', schedule, type: 't' });
    await ajc.apply(fileOf({ schedules: { applied: { schedule, type: 't' } } }));
    expect(warnings()).toEqual(Array(expected ? 4 : 0).fill(expected));

    const answers = [
      await call('POST /v1/schedules', { name: 'posted', schedule, queue: 'DEFAULT', task_type: 't' }),
      await call('PATCH /v1/schedules/posted', { schedule }),
      await call(`GET /v1/preview?schedule=${encodeURIComponent(schedule)}`),
    ];
    expect(answers.map(({ body }) => body.warning)).toEqual([expected, expected, expected]);
    expect(await findings()).toMatchObject([expected ? { status: 'warning', message: warning } : { status: 'ok' }]);
    for (const name of ['added', 'posted']) await ajc.schedules.delete(name);
  }
  expect((await ajc.schedules.get('declared')).schedule).toBe('0/15 * * * *');
});

test('commands print that warning on stderr, and a dry run says when each changed schedule runs', async () => {
  const { ajc, server } = await startApi();
  const job = (schedule: string) => ({ schedule, type: 't' });
  await ajc.apply(fileOf({ schedules: { same: job('@daily'), moved: job('@daily') } }));
  const file = fileOf({ schedules: { same: job('@daily'), moved: job('quartz(0 0 9 ? * 2-6)'), fresh: job(AWS) } });
  const commands = [
    ['apply', '-f', file, '--dry-run'],
    ['cron', 'next', AWS],
    ['cron', 'add', 'added', AWS, 't'],
  ];
  const outputs = await Promise.all(commands.map((words) => runAjc(words, { url: server.url })));
  for (const output of outputs) expect(output).toMatchObject({ code: 0, stderr: warning });
  expect(outputs[0].stdout.split('\n')).toEqual([
    '~ update schedule moved: schedule @daily -> 0 9 * * MON-FRI',
    '    At 09:00, Monday through Friday (UTC)',
    '+ create schedule fresh',
    '    Every 15 seconds (UTC)',
    'Dry run: 1 to create, 1 to update, 0 to delete, 1 unchanged',
    '',
  ]);
});
