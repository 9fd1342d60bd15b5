import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { splitInput } from '../../src/config/import/cron-command.js';
import { importText } from '../../src/config/import/import.js';
import { AjcError } from '../../src/index.js';
import { contentOf, fixture, imported } from './support.js';

function convert(text: string, options = {}) {
  return imported(text, options, { HOME: '/home/me', PASSWORD: 'pw', HOST: 'h' });
}

describe('a crontab', () => {
  test('keeps the way cron runs a command', () => {
    const { schedules, handlers, yaml } = convert(fixture('crontab'));
    expect(Object.keys(schedules)).toEqual(['backup', 'mail', 'digest']);
    expect(schedules.backup).toEqual({
      ...{ schedule: '30 2 * * *', timezone: 'Europe/Berlin', type: 'backup:cronjob' },
      ...{ queue: 'CRON', maxTries: 1, catchup: 'none', atMostOnce: true, skipIfWaiting: true, timeout: '100y' },
    });
    expect(handlers['backup:cronjob']).toEqual({
      command: 'cd /srv && /usr/local/bin/backup.sh --to /mnt/$(date +%F)',
      shell: '/bin/bash',
      cwd: '/home/me',
      env: { PATH: '/usr/bin:/bin', SHELL: '/bin/bash' },
    });
    expect(handlers['mail:cronjob']).toMatchObject({
      stdin: 'Dear all,\nall is well\n',
      env: { GREETING: '  hello ' },
    });
    expect(yaml).toContain('# Backups of the café');
    expect(yaml).toContain('# @reboot /opt/warm-cache');
  });

  test.each([
    ['@reboot x', 'line 1: @reboot is not imported'],
    ['@daily x', 'now runs in UTC'],
    ['MAILTO=a', 'to hear of failures, add alerts'],
    ['PATH=$PATH:/opt/bin', 'keeps its "$" as text'],
    ['TZ=Asia/Tokyo', 'only CRON_TZ sets the zone'],
    ['0 22-6 * * * x', 'wraps around in ajc, where cron takes it for empty'],
    ['0 0 31 2 * x', 'that date never comes'],
    ['0~30 1 * * * x', '~ became H'],
    ['@daily root x', 'as with --system'],
  ])('warns of %s, on stderr and in a comment', (line, warning) => {
    const { yaml, warnings } = importText(line, 'in');
    expect(warnings.join()).toContain(warning);
    expect(yaml).toContain(warning);
    expect(() => contentOf(yaml)).not.toThrow();
  });

  test('has no warning where the meaning is the same', () => {
    const text = 'MAILTO=""\n0 0 */2 * * /bin/x\n0 0 1,15 * 5 echo\n0 0 */1 * 1 cd /srv && ./y';
    const { schedules, warnings } = convert(text, { timezone: 'Asia/Tokyo' });
    expect([warnings, Object.keys(schedules), schedules.x.timezone]).toEqual(['', ['x', 'echo', 'y'], 'Asia/Tokyo']);
  });

  test('with --system gives each user a queue', () => {
    const { schedules, handlers, warnings } = convert('HOME=/\n@daily\twww-data\tphp /srv/sweep.php', { system: true });
    expect(schedules.sweep.queue).toBe('CRON_www-data');
    expect(handlers['sweep:cronjob']).toMatchObject({ command: 'php /srv/sweep.php', cwd: '/' });
    expect(warnings).toContain('not as "www-data"');
  });

  test.each([
    ['a \\% b', { command: 'a % b' }],
    ['a \\\\%b\\%%c%', { command: 'a \\\\', stdin: 'b%\nc\n' }],
    ['a \\n%', { command: 'a \\n' }],
  ])('splits %s at the first bare percent sign', (text, parts) => expect(splitInput(text)).toEqual(parts));

  test('passes any command and variable on unchanged', () => {
    const text = fc.string({ unit: fc.constantFrom(...' #:"\'{$}*&|é\u001b-a', `\${A}`) }).map((some) => `x${some}x`);
    const property = fc.property(text, text, (command, value) => {
      const [handler]: any[] = Object.values(convert(`V=${value}\n@daily ${command}%${value}`).handlers);
      expect(handler).toMatchObject({ command, env: { V: value }, stdin: `${value}\n` });
    });
    fc.assert(property, { seed: 4, numRuns: 100 });
  });
});

describe('CronJobs', () => {
  const manifest = fixture('cronjob.yaml');

  test('keep their policies and their command', () => {
    const { schedules, handlers, warnings } = convert(manifest);
    expect(schedules['db-backup']).toMatchObject({
      ...{ schedule: '0 3 * * *', timezone: 'Europe/Berlin', overlap: 'skip' },
      ...{ paused: true, deadline: '5m', maxTries: 3 },
    });
    expect(handlers['db-backup:run']).toEqual({
      command: ['pg_dump', '--host=café', '--password=pw'],
      env: { HOST: 'café', PASSWORD: 'pw' },
    });
    expect(warnings).toContain('not in the image "postgres:17"');
  });

  test('are found in lists and among other documents', () => {
    const job = {
      kind: 'CronJob',
      metadata: { name: 'a' },
      spec: { schedule: '@daily', concurrencyPolicy: 'Replace' },
    };
    const { schedules, warnings } = convert(
      `kind: Service\n---\n${JSON.stringify({ kind: 'List', items: [job, job] })}`,
    );
    expect(schedules).toMatchObject({ a: { overlap: 'replace', maxTries: 7 }, 'a-2': {} });
    expect(warnings).toMatch(/"Service" is not imported.*needs a handler written by hand/s);
  });
});

describe('an env file', () => {
  test('becomes schedules that POST, whatever the gaps', () => {
    const { schedules, handlers } = convert(fixture('jobs.env'));
    expect(schedules).toMatchObject({
      backup: { payload: '{"bucket":"café #1"}' },
      'job-7': { schedule: '*/5 * * * *' },
    });
    expect(handlers).toEqual({
      'backup:run': { url: 'http://127.0.0.1:8080/backup' },
      'job-7:run': { url: 'http://127.0.0.1:8080/sync#all' },
    });
  });

  test('reads escapes, values over several lines and variables in a URL', () => {
    const text = `CRON_JOB_1_SCHEDULE=@daily\nCRON_JOB_1_COMMAND=http://\${HOST}/a\nCRON_JOB_1_PAYLOAD="{\\"a\\":\n1}"`;
    const { schedules, handlers } = convert(text);
    expect([schedules['job-1'].payloadText, handlers['job-1:run'].url]).toEqual(['{"a":\n1}', 'http://h/a']);
  });
});

test.each([
  ['\n60 * * * * x', 'line 2: minute 60'],
  ['* * * * x', 'line 1: a crontab line is'],
  ['* * * * * *', 'line 1: a crontab line is'],
  ['@daily -x y', 'line 1: -x is not one of'],
  ['kind: CronJob\nmetadata:\n  name: {{ .Release.Name }}', 'line 3: this is a Helm template'],
  ['CRON_TZ=Mars/Base', 'line 1:'],
  [`A=${'a'.repeat(2 ** 20)}\n${'@daily x\n'.repeat(10_000)}`, 'more than the limit of 3.0 MiB'],
  ['# nothing', 'has no jobs to import'],
  [fixture('cronjob.yaml').replace('timeZone', 'timezone'), /line 7: .*did you mean "timeZone"/],
  [fixture('cronjob.yaml').replace('Forbid', 'Never'), 'line 8: concurrencyPolicy "Never"'],
  ['CRON_JOB_1_SCHEDUL=@daily', 'did you mean "SCHEDULE"'],
  ['CRON_JOB_1_SCHEDULE=@daily', 'line 1: CRON_JOB_1_COMMAND is missing'],
  ['CRON_JOB_1_SCHEDULE=@daily\nCRON_JOB_1_COMMAND=rm x', 'line 2: CRON_JOB_1_COMMAND must be an http'],
  ['CRON_JOB_1_NAME="a', 'is never closed'],
])('mistake %# is refused with its line', (text, message) => expect(() => convert(text)).toThrow(message));

test.each(['crontab', 'cronjob.yaml', 'jobs.env'])('a damaged %s is refused or becomes a valid file', (name) => {
  const sample = fixture(name);
  const put = fc.string({ unit: fc.constantFrom(...'%\\"\'=#*@:-\t\n {$}()a0'), maxLength: 4 });
  const property = fc.property(fc.nat(sample.length), fc.nat(6), put, (at, cut, text) => {
    let yaml: string;
    try {
      ({ yaml } = importText(sample.slice(0, at) + text + sample.slice(at + cut), 'in'));
    } catch (error) {
      return void expect(error).toBeInstanceOf(AjcError);
    }
    contentOf(yaml, new Proxy({}, { get: () => 'set', getOwnPropertyDescriptor: () => ({ configurable: true }) }));
  });
  fc.assert(property, { seed: 4, numRuns: 150 });
});
