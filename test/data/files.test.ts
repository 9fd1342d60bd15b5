import { nkeys } from 'nats';
import { expect, test } from 'vitest';
import { readPayload } from '../../src/cli/payload-options.js';
import { checkFileAlerts, loadAlerts } from '../../src/client/project/file-alerts.js';
import { checkFileHandlers, loadHandlers } from '../../src/client/project/file-handlers.js';
import { resolveConnection } from '../../src/config/connection.js';
import { parseYaml } from '../../src/config/project/parse-yaml.js';
import { readProject } from '../../src/config/project/project.js';
import { readAddress } from '../../src/postgres/address.js';
import { failureOf } from '../handlers/context.js';
import { tempFile } from '../support/temp.js';

test.each(['utf8', 'utf16le'] as const)('a payload file in %s keeps its line ends', async (encoding) => {
  const text = 'a,b\r\n\ufeff1\r2\n3';
  const payloadFile = tempFile('rows.csv', Buffer.from(`\ufeff${text}\r\n`, encoding));
  expect(JSON.parse(String(await readPayload(undefined, { payloadFile })))).toBe(text);
});

test.each([
  ['spaces', '  text: |\n    all:\n    \tcc\u00a0:\u00a0x\n    \t\n    end\n', 'all:\n\tcc\u00a0:\u00a0x\n\t\nend\n'],
  ['spaces, with a tab first', '  text: |\n    \tcc\n    end\n', '\tcc\nend\n'],
  ['tabs', '\ttext: |\n\t\tall:\n\t\t\tcc\n', 'all:\n\tcc\n'],
  ['quotes', '  text: "a:\u00a0b"\n', 'a:\u00a0b'],
])('an entry indented with tabs leaves alone a text in %s', (_name, entry, text) => {
  const [tree]: any[] = parseYaml(`a:\n\tb: 1\nc:\n${entry}`, 'ajc.yaml');
  expect(tree.members.get('c').members.get('text').value).toBe(text);
});

test('a payload file may be larger than the payload that it holds', async () => {
  const payloadFile = tempFile('padded.json', `[1]${' '.repeat(49 * 1024 * 1024)}`);
  expect(String(await readPayload(undefined, { payloadFile }))).toBe('[1]');
});

test.each(['secret: *hush', 'secret:hush'])('the mistake {%s} is refused without its value', async (field) => {
  const { message } = await failureOf(loadHandlers(tempFile('ajc.yaml', `handlers: {a: {url: "http://h", ${field}}}`)));
  expect(message).toContain('line 1');
  expect(message).not.toContain('hush');
});

test('a missing ca file stops a process that would send requests, but not the applying of a file', async () => {
  const entry = '{a: {url: "https://h", ca: no.pem}}';
  const path = tempFile('ajc.yaml', `handlers: ${entry}\nalerts: ${entry}`);
  await expect(loadHandlers(path)).rejects.toThrow(/line 1: .*TLS CA file .* does not exist/);
  await expect(loadAlerts(path)).rejects.toThrow(/line 2: .*TLS CA file .* does not exist/);
  const project = await readProject(path);
  expect(() => checkFileHandlers(project)).not.toThrow();
  await expect(checkFileAlerts(project)).resolves.toBeUndefined();
});

test.each([
  ['postgres://u@h/other?dbname=shop', { host: 'h', user: 'u', database: 'shop' }],
  ['postgres://u:a+b@[::1]:6/a%2Fb', { host: '::1', port: 6, password: 'a+b', database: 'a/b' }],
  ['postgres:///d?password=a+b&host=%2Ftmp&schema=public', { host: '/tmp', password: 'a+b' }],
])('the database URL %s is read as libpq reads it', async (url, config) => {
  expect((await readAddress(url, { PGDATABASE: 'env' })).config).toMatchObject(config);
});

test.each([
  ['h/d?sslMode=require', 'unknown parameter "sslMode"; did you mean "sslmode"?'],
  ['a:1,b:2/d', 'several database hosts'],
  ['h/d?hostaddr=127.0.0.1', 'hostaddr'],
  ['h/d?password=a&hush', 'write & as %26'],
  ['h/d?password=a&hush=b', 'write & as %26'],
  ['h/d?sslmode=require;password=hush', 'join them with &'],
  ['h/d;password=hush', 'join them with &'],
  ['h/d?channel_binding=require&sslmode=disable', 'needs TLS'],
])('the database URL %s is refused by name', async (rest, fault) => {
  const { message } = await failureOf(readAddress(`postgres://u:hush@${rest}`, {}));
  expect(message).toContain(fault);
  expect(message).not.toContain('hush');
});

const SEED = Buffer.from(nkeys.createUser().getSeed()).toString();
const embedded = (text: string) => `data:;base64,${btoa(text)}`;
const connecting = (context: object, env = {}) =>
  resolveConnection({ context: tempFile('context.json', JSON.stringify(context)) }, env);

test('a context may embed a secret, or name its file or its variable', async () => {
  for (const given of [embedded(SEED), `file://${tempFile('seed', `${SEED}\n`)}`, 'env://SECRET']) {
    const env = { SECRET: SEED };
    expect(await connecting({ nkey: given }, env)).toMatchObject({ seed: SEED });
    expect(await connecting({ token: given }, env)).toMatchObject({ token: SEED });
    expect(await connecting({ user: 'u', password: given }, env)).toMatchObject({ password: SEED });
  }
  expect(await connecting({ user: 'u' }, { NATS_PASSWORD: 'env://a' })).toMatchObject({ password: 'env://a' });
  await expect(connecting({ token: 'op://vault/item' })).rejects.toThrow('uses op://');
});

test('no error shows a credential, in whatever form it was given', async () => {
  const forms = [SEED, btoa(SEED), embedded(SEED), `data:,${SEED}`, `env://${SEED}`, `file://${SEED}`, `"${SEED}"`];
  for (const given of forms) {
    const attempts = [
      ...['creds', 'cert', 'ca'].map((key) => connecting({ [key]: given })),
      resolveConnection({ context: given }, {}),
    ];
    for (const { stack, cause } of await Promise.all(attempts.map(failureOf))) {
      for (const secret of [SEED, btoa(SEED)]) expect(`${stack} ${cause}`).not.toContain(secret.slice(4, 30));
    }
  }
});
