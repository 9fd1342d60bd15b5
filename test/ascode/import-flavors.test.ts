import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { imported } from './support.js';

/** The first job of a crontab, with its schedule's and its handler's fields together. */
function first(text: string, options = {}) {
  const { schedules, handlers, warnings } = imported(text, { timezone: 'UTC', ...options }, { HOME: '/home/me' });
  const [name] = Object.keys(schedules);
  return { name, ...schedules[name], ...handlers[`${name}:cronjob`], warnings };
}

const namesOf = (lines: string[]) => Object.keys(imported(lines.join('\n')).schedules);

describe('--flavor', () => {
  const text = '0 3 * * * ./dump "$(date +%F)"\nLEVEL=2';

  test("supercronic keeps %, the worker's PATH and directory, one run at a time, and settings from below", () => {
    const job = first(text, { flavor: 'supercronic' });
    expect(job).toMatchObject({ command: './dump "$(date +%F)"', cwd: process.cwd(), overlap: 'skip', warnings: '' });
    expect(job.env).toEqual({ LEVEL: '2' });
    expect(first('@daily x\nCRON_TZ=Asia/Tokyo', { flavor: 'supercronic' }).timezone).toBe('Asia/Tokyo');
  });

  test("busybox keeps % and the worker's PATH, starts at home, and joins continued lines", () => {
    const job = first(text, { flavor: 'busybox' });
    expect(job).toMatchObject({ command: './dump "$(date +%F)"', cwd: '/home/me', overlap: 'skip' });
    expect([job.env, job.warnings]).toEqual([
      undefined,
      'file "in", line 2: LEVEL takes effect now; busybox ignored it',
    ]);
    expect(first('@daily a \\\n  b', { flavor: 'busybox' }).command).toBe('a b');
    expect(() => first('@daily a \\\nb\n61 * * * * c', { flavor: 'busybox' })).toThrow('line 3: minute 61');
  });

  test.each([
    ['# Run by supercronic\n@daily x', 'in', 'line 1: read as a crontab of supercronic'],
    ['@daily x\n0 5 4 * * * * y', 'in', 'line 2: read as a crontab of supercronic'],
    ['0 4 * * * 2040 y', 'in', 'of supercronic'],
    ['@daily x', 'app/jobs.supercronic', 'of supercronic'],
    ['@daily x', 'rootfs/etc/crontabs/root', 'of busybox'],
    ['0 2 * * * run-parts /etc/periodic/daily', 'in', 'of busybox'],
    ['# for BusyBox crond\n@daily x', 'in', 'of busybox'],
  ])('is inferred from %j at %s, with a warning', (text, path, warning) => {
    expect(first(text, { path })).toMatchObject({ overlap: 'skip', warnings: expect.stringContaining(warning) });
  });

  test.each([
    ['# was supercronic\n@daily x +\\%F', {}],
    ['# was supercronic\n@daily x', { flavor: 'cron' }],
    ['# was supercronic\n@daily root x', {}],
    ['0 3 * * * ls 2024 *', {}],
  ])('stays cron for %j', (text, options) => {
    expect(first(text, options).env).toEqual({ PATH: '/usr/bin:/bin' });
  });

  test.each([
    ['@daily mytool', true],
    ['@daily ./manage.sh', true],
    ['@daily cd /app && python3 -m jobs', true],
    ['@daily cd /app && ./manage.sh', false],
    ['PATH=/opt/bin\n@daily mytool', false],
    ['@daily /opt/mytool | gzip > out.gz', false],
  ])('is asked for when nothing shows it and it matters: %j', (text, asked) => {
    expect(first(text).warnings.includes('--flavor')).toBe(asked);
    expect(first(text, { flavor: 'cron' }).warnings).toBe('');
  });
});

describe("cron's cut at %", () => {
  test.each([
    ['echo "dump-$(date +%F).sql"', 'leaves $( open'],
    ["printf '%s' a", "leaves ' open"],
    ['echo `date +%F`', 'leaves ` open'],
    ['date +%F', 'middle of a format'],
    ['curl http://h/a%20b', 'middle of a URL'],
  ])('is warned of in %s', (command, warning) => expect(first(`@daily ${command}`).warnings).toContain(warning));

  test.each(['mail -s "it\'s late" ops%Hello', "echo a # it's 100% safe", 'echo "$(date +\\%F)"'])(
    'is not warned of in %s',
    (command) => expect(first(`@daily ${command}`).warnings).toBe(''),
  );
});

describe('a user column', () => {
  test.each([
    ['postgres vacuumdb -a', '/etc/cron.d/db'],
    ['postgres vacuumdb -a', 'debian/db.cron.d'],
    ['postgres:staff vacuumdb -a', '/etc/crontab'],
    ['postgres vacuumdb -a\n@daily www-data x', 'in'],
  ])('is recognised in %j at %s', (job, path) => {
    expect(first(`@daily ${job}`, { path })).toMatchObject({ command: 'vacuumdb -a', queue: 'CRON_postgres' });
  });

  test.each([
    ['php /app/artisan schedule:run', { path: '/etc/crontab' }],
    ['mytool -a', { path: '/etc/crontab', flavor: 'supercronic' }],
    ['root -b', { system: false }],
    ['nice /usr/bin/x', {}],
  ])('is not seen in %s', (command, options) => {
    expect(first(`@daily ${command}`, options)).toMatchObject({
      command,
      warnings: expect.not.stringMatching(/--system/),
    });
  });

  test.each(['deploy cd /srv && make', 'postgres /usr/bin/vacuumdb', 'root x\n@daily /bin/y'])(
    'is suspected in %j',
    (job) => {
      expect(first(`@daily ${job}`).warnings).toContain('if that is a user, import with --system');
    },
  );
});

test('-s becomes an overlap policy, and the flags for mail and logs are dropped with a warning', () => {
  const job = first('@daily root -n -sq /bin/x -n', { system: true });
  expect(job).toMatchObject({ command: '/bin/x -n', overlap: 'skip' });
  expect(job.warnings).toMatch(/-n is left out.*-q is left out/s);
});

describe('time fields', () => {
  test.each([
    ['0 3 * January,april Sunday', undefined, '0 3 * Jan,apr Sun'],
    ['0 3 * * Monday-Friday', undefined, '0 3 * * Mon-Fri'],
    ['~30 2~ * * ~', undefined, 'H(0-30) H(2-23) * * H'],
    ['@every 5m', undefined, '@every 5m'],
    ['0 0 9 * * MON-FRI', undefined, '0 9 * * MON-FRI'],
    ['30 0 9 * * mon', undefined, '30 0 9 * * mon'],
    ['0 45 * * * *', undefined, '45 * * * *'],
    ['0 5 4 * * * *', undefined, '5 4 * * *'],
    ['*/10 * * * * * *', undefined, '*/10 * * * * *'],
    ['0 0 */2 * 1', undefined, '0 0 */2 * &1'],
    ['0 0 1 * */2', undefined, '0 0 1 * &*/2'],
    ['0 0 */2 * 0-6', undefined, '0 0 */2 * *'],
    ['0 3 * * * *', 'supercronic', '0 3 * * *'],
    ['0 3 LW * * 2040', 'supercronic', '0 0 3 LW * * 2040'],
    ['30 0 3 * * * 2040-2042', 'supercronic', '30 0 3 * * * 2040-2042'],
    ['0 0 */1 * 1', 'supercronic', '0 0 * * *'],
    ['0 0 */2 * 1', 'supercronic', '0 0 */2 * 1'],
    ['5/15 0 */2 * *', 'busybox', '5 0 2-31/2 * *'],
    ['0 0 13 * 0-6', 'busybox', '0 0 13 * *'],
  ])('%s of %s become %s', (fields, flavor, schedule) => {
    expect(first(`${fields} echo report`, { flavor })).toMatchObject({ schedule, command: 'echo report' });
  });

  test.each([
    ['0 3 * * * *', undefined, 'may end with a year or start with seconds'],
    ['0 0 9 * * MON-FRI', 'cron', '"MON-FRI" is a sixth time field, and cron has five'],
  ])('%s of %s are refused with the cause', (fields, flavor, cause) => {
    expect(() => first(`${fields} echo report`, { flavor })).toThrow(cause);
  });

  test('are followed by a program that is named like a day, where there can be no sixth', () => {
    expect(first('0 3 * * * mon -d', { flavor: 'cron' }).command).toBe('mon -d');
  });
});

describe('names', () => {
  test.each([
    ["/bin/bash -l -c 'cd /srv && RAILS_ENV=production bundle exec rake db:prune --silent'", 'rake'],
    ['if [ -x /usr/bin/rotate ]; then /usr/bin/rotate; fi', 'rotate'],
    ["test -x /usr/bin/renew && perl -e 'sleep int(rand(60))' && renew -q", 'renew'],
    ['python3 -u -m app.jobs.digest', 'digest'],
    ['flock -w 5 /run/guard sudo -u www-data php -d a=b /srv/sweep.php', 'sweep'],
    ['[ -r "$F" ] && { . "$F"; nice -n$N /usr/sbin/audit -q; }', 'audit'],
    ['su -s /bin/sh app -c "/srv/report.sh daily"', 'report'],
    ['>/var/log/x.log 2>&1 /srv/sync.sh', 'sync'],
    ['date; /srv/backup.sh # then /bin/other', 'backup'],
    ['echo hello', 'echo'],
    ['cd /srv', 'job'],
  ])('%s is named %s', (command, name) => expect(first(`@daily ${command}`).name).toBe(name));

  const lines = [
    '@daily php artisan mail:digest',
    '@daily php artisan db:prune',
    '@daily rsync -a /a /b',
    '@daily rsync -a /c /d',
    '@daily /srv/poll.sh',
    '@hourly /srv/poll.sh',
    '@daily /srv/backup.sh',
    '@reboot /srv/backup.sh',
  ];

  test('tell the jobs of one program apart by what is on their own lines', () => {
    const [rsync, poll] = [/^rsync-[\da-f]{4}$/, /^poll-[\da-f]{4}$/].map((form) => expect.stringMatching(form));
    expect(namesOf(lines)).toEqual(['artisan-mail-digest', 'artisan-db-prune', rsync, rsync, poll, poll, 'backup']);
  });

  test('stay with their lines when those move, and when others come and go', () => {
    const names = namesOf(lines);
    const others = ['@daily php artisan queue:flush', '@daily rsync -a /e /f', '@weekly /srv/poll.sh', '@daily /bin/x'];
    const all = [...lines.slice(0, -1), ...others];
    const orders = fc.shuffledSubarray(all, { minLength: all.length });
    const property = fc.property(orders, fc.subarray(others), (order, gone) => {
      const edited = order.filter((line) => !gone.includes(line));
      const now = namesOf(edited);
      expect(names.map((_, index) => now[edited.indexOf(lines[index])])).toEqual(names);
    });
    fc.assert(property, { seed: 4, numRuns: 25 });
  });

  test('are chosen by a comment, and numbered for lines that are the same', () => {
    const names = namesOf(['# ajc-name: nightly', '@daily x', '@daily y', '@daily y']);
    expect(names).toEqual(['nightly', expect.stringMatching(/^y-\w{4}$/), `${names[1]}-2`]);
  });
});
