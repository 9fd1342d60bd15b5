import { execFileSync } from 'node:child_process';
import { describe, expect, test } from 'vitest';
import { imported } from './support.js';

function cronJob(name: string, container: object, namespace?: string) {
  const template = { spec: { containers: [{ image: 'example/tool:1', ...container }] } };
  const spec = { schedule: '@daily', timeZone: 'UTC', jobTemplate: { spec: { template } } };
  return { kind: 'CronJob', metadata: { name, namespace }, spec };
}

const fromSecret = (name: string, secret: string, more = {}) => ({
  name,
  valueFrom: { secretKeyRef: { name: secret, key: 'value', ...more } },
});

const convert = (objects: object[], env = {}) => imported(JSON.stringify({ kind: 'List', items: objects }), {}, env);

/** What the command of an imported container prints, on a worker with these variables. */
function outputOf(container: object, variables: object, others: object[] = []) {
  const { command, env } = convert([cronJob('job', container), ...others], variables).handlers['job:run'];
  return execFileSync(command[0], command.slice(1), { env: { PATH: process.env.PATH, ...env }, encoding: 'utf8' });
}

describe('a value from the cluster', () => {
  const user = (name: string, secret: string, namespace?: string) =>
    cronJob(name, { command: ['x', '$(URL)'], env: [fromSecret('URL', secret)] }, namespace);

  test.each([
    ['one secret', [user('a', 'db'), user('b', 'db')], ['URL', 'URL']],
    ['two secrets', [user('a', 'test-db'), user('b', 'live-db')], ['TEST_DB_URL', 'LIVE_DB_URL']],
    ['two namespaces', [user('a', 'db', 'test'), user('b', 'db', 'live')], ['TEST_DB_URL', 'LIVE_DB_URL']],
    ['names that differ in a dot', [user('a', 'd.b'), user('b', 'd-b')], ['D_B_URL_1', 'D_B_URL_2']],
  ])('has a variable for each source, with %s', (_, jobs, variables) => {
    const { handlers, warnings } = convert(jobs, Object.fromEntries(variables.map((name) => [name, `of ${name}`])));
    expect(Object.values(handlers)).toEqual(
      variables.map((name) => ({ command: ['x', `of ${name}`], env: { URL: `of ${name}` } })),
    );
    for (const name of variables) expect(warnings).toContain(`set ${name} in the worker's environment`);
  });

  test("is not taken from the worker's own settings, and may be optional or known", () => {
    const space = { name: 'SPACE', valueFrom: { fieldRef: { fieldPath: 'metadata.namespace' } } };
    const env = [fromSecret('NATS_URL', 'bus'), fromSecret('EXTRA', 'bus', { optional: true }), space];
    const { handlers } = convert([cronJob('a', { command: ['x'], env }, 'shop')], {
      NATS_URL: 'own',
      JOB_NATS_URL: 'its',
    });
    expect(handlers['a:run'].env).toEqual({ NATS_URL: 'its', EXTRA: '', SPACE: 'shop' });
  });

  test.each([
    ["echo 'Bearer $(WORD)!'", 'Bearer VALUE!'],
    ['echo "Bearer $(WORD)!"', 'Bearer VALUE!'],
    ['echo "it\'s $(WORD)"', "it's VALUE"],
    ["# it's a comment\necho \"$(echo 'in $(WORD)')\"", 'in VALUE'],
    [`cat <<'END'\nit's $(WORD), \${NOT}\nEND`, `it's VALUE, \${NOT}`],
    ["echo '$(GREETING)' '$$(WORD)' $(echo a)", 'Hello VALUE $(WORD) a'],
  ])('is put into the script %j', (script, printed) => {
    const value = 'a  $b; *';
    const env = [fromSecret('WORD', 'api'), { name: 'GREETING', value: 'Hello $(WORD)' }];
    expect(outputOf({ command: ['sh', '-c', script], env }, { WORD: value })).toBe(
      `${printed.replace('VALUE', value)}\n`,
    );
  });
});

describe('envFrom', () => {
  const envFrom = [{ configMapRef: { name: 'db' } }];

  test.each([[['echo', '$(DB_HOST)/old']], [['sh', '-c', 'echo "$(DB_HOST)/$(echo old)"']]])(
    "gives %j the worker's value",
    (command) => expect(outputOf({ command, envFrom }, { DB_HOST: 'h' })).toBe('h/old\n'),
  );

  test('takes a ConfigMap of the same input, with its prefix, and only the keys of a Secret', () => {
    const others = [
      { kind: 'ConfigMap', metadata: { name: 'db' }, data: { HOST: 'h', PORT: '1' } },
      { kind: 'Secret', metadata: { name: 'login' }, stringData: { PASS: 'not-to-be-copied' } },
    ];
    const container = {
      command: ['sh', '-c', 'echo $(DB_HOST) $DB_PORT $PASS'],
      envFrom: [{ ...envFrom[0], prefix: 'DB_' }, { secretRef: { name: 'login' } }],
      env: [{ name: 'DB_PORT', value: '2' }],
    };
    expect(outputOf(container, { PASS: 'p' }, others)).toBe('h 2 p\n');
    expect(convert([cronJob('a', container), ...others], { PASS: 'p' }).yaml).not.toMatch(
      /not-to-be-copied|is not imported/,
    );
  });

  test('is warned of when two jobs would share what they did not', () => {
    const jobs = (namespace: string) => [cronJob('a', { envFrom }, 'test'), cronJob('b', { envFrom }, namespace)];
    expect(convert(jobs('live')).warnings).toContain('one worker would give both the same variables');
    expect(convert(jobs('test')).warnings).not.toContain('one worker');
  });
});

test.each([
  ['example/tool', ['/bin/sh', '-c', 'date'], [], 'without the entry point'],
  ['busybox:1.36', ['date'], [], 'without the entry point'],
  ['curlimages/curl:8', ['-sS'], ['curl'], 'curl will run on a worker'],
  ['example/tool', ['rm', 'bucket'], ['ENTRY-POINT-OF-THE-IMAGE'], 'write that in place of'],
])('a container of %s with only the args %j keeps them and its env', (image, args, program, warning) => {
  const { handlers, warnings } = convert([cronJob('a', { image, args, env: [{ name: 'MODE', value: 'full' }] })]);
  expect(handlers['a:run']).toEqual({ command: [...program, ...args], env: { MODE: 'full' } });
  expect(warnings).toContain(warning);
});
