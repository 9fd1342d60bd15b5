import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { credsAuthenticator, nkeys } from 'nats';
import { describe, expect, test } from 'vitest';
import { type ConnectionOptions, resolveConnection } from '../../src/config/connection.js';
import { selfSignedCertificate } from '../support/certificate.js';
import { tempDirectory, tempFile } from '../support/temp.js';

const user = nkeys.createUser();
const seed = Buffer.from(user.getSeed()).toString();
const jwt = 'eyJhbGciOiJlZDI1NTE5LW5rZXkifQ.eyJzdWIiOiJVIn0.c2lnbmVk';
const creds = `-----BEGIN NATS USER JWT-----\n${jwt}\n------END NATS USER JWT------\n\nKeep this secret.\n\n-----BEGIN USER NKEY SEED-----\n${seed}\n------END USER NKEY SEED------`;

/** An environment whose home holds the given contexts and other files. */
function home(contexts: Record<string, object | string> = {}, files: Record<string, string> = {}) {
  const stored = Object.entries(contexts).map(([name, context]) => [
    `.config/nats/context/${name}.json`,
    typeof context === 'string' ? context : JSON.stringify(context),
  ]);
  return { HOME: tempDirectory({ ...Object.fromEntries(stored), ...files }) };
}

/** The message of the refusal, once it is clear that no secret is anywhere in the error. */
async function refusal(options: ConnectionOptions, env: NodeJS.ProcessEnv = home()) {
  const error = await resolveConnection(options, env).catch((thrown) => thrown);
  expect(error.name).toBe('AjcError');
  expect(inspect(error)).not.toMatch(new RegExp(`s3cret|${seed.slice(4, 20)}`));
  return error.message;
}

describe('choosing a context', () => {
  const named = (...names: string[]) => Object.fromEntries(names.map((name) => [name, { url: name }]));
  const selection = { '.config/nats/context.txt': '\ufeffselected\r\n' };
  const all = home(named('flag', 'first', 'second', 'AJC', 'selected'), selection);

  test('with nothing set, or only empty variables, it is the local server', async () => {
    const empty = { NATS_URL: '', NATS_CONTEXT: '', NATS_CREDS: '', NATS_TIMEOUT: '', XDG_CONFIG_HOME: '' };
    expect(await resolveConnection({}, { ...home(), ...empty })).toEqual({
      reread: expect.any(Function),
      servers: ['nats://127.0.0.1:4222'],
      origin: 'the default',
      apiPrefix: '$JS.API',
      timeout: 5000,
    });
  });

  test.each([
    ['flag', { context: 'flag' }, { ...all, NATS_CONTEXT: 'first', CONTEXT: 'second' }],
    ['first', {}, { ...all, NATS_CONTEXT: 'first', CONTEXT: 'second' }],
    ['second', {}, { ...all, CONTEXT: 'second' }],
    ['AJC', {}, all],
    ['selected', {}, home(named('selected'), selection)],
    ['AJC', {}, { ...home(), XDG_CONFIG_HOME: join(all.HOME, '.config') }],
  ])('%s is taken in its turn', async (name, options, env) => {
    expect(await resolveConnection(options, env)).toMatchObject({
      servers: [`nats://${name}:4222`],
      origin: `context "${name}"`,
    });
  });

  test("a default context's login is not sent to a server given elsewhere", async () => {
    const env = { ...home({ AJC: { url: 'prod', token: 's3cret' } }), NATS_URL: 'other' };
    expect(await resolveConnection({}, env)).toMatchObject({ origin: 'NATS_URL', token: undefined });
  });

  test('a missing context is an error that says who named it and suggests the nearest', async () => {
    expect(await refusal({}, { ...all, CONTEXT: 'secnod' })).toMatch(/named by CONTEXT.*did you mean "second"/);
    expect(await refusal({}, home({}, selection))).toMatch(/"selected", selected in .*context\.txt/);
    expect(await refusal({ context: 'nats://u:s3cret@host' })).toContain('is a URL');
  });
});

describe('reading a context', () => {
  test('a file gives every setting, with paths expanded and empty or unknown keys ignored', async () => {
    const context = tempFile(
      'c.json',
      JSON.stringify({
        url: 'nats://a:1, tls://b',
        nkey: '~/$KEYS/user.nk',
        user_jwt: jwt,
        tls_first: true,
        inbox_prefix: '_ME',
        jetstream_domain: 'hub',
        socks_proxy: '',
        windows_ca_certs_match: null,
        color_scheme: 'red',
      }),
    );
    expect(await resolveConnection({ context }, { ...home({}, { 'k/user.nk': seed }), KEYS: 'k' })).toMatchObject({
      servers: ['nats://a:1', 'tls://b:4222'],
      seed,
      jwt,
      tls: { handshakeFirst: true },
      inboxPrefix: '_ME',
      apiPrefix: '$JS.hub.API',
    });
  });

  test.each([
    [{ socks_proxy: 'socks5://u:s3cret@proxy' }, 'sets "socks_proxy"'],
    [{ nsc: 'nsc://operator/account/user' }, 'sets "nsc"'],
    [{ windows_cert_store: 'user' }, 'sets "windows_cert_store"'],
    [{ password: ['s3cret'] }, 'must be a string'],
    [{ tls_first: 'false' }, 'must be true or false'],
    [{ creds: '$NOWHERE/a.creds' }, 'NOWHERE, which is not set'],
    [{ jetstream_domain: 'a', jetstream_api_prefix: 'b' }, 'keep one'],
    [{ inbox_prefix: 'a b' }, 'cannot be part of a subject'],
    ['{\n"user": "a",\n"password": s3cret,\n"url": "b"\n}', 'line 3, is not valid JSON'],
    ['{\n"password": "s3cret"\n"url": "b"\n}', 'line 3, is not valid JSON'],
    ['{\n"password": "s3cret",\n', 'line 2, is not valid JSON'],
    ['["s3cret"]', 'must hold a JSON object'],
    ['\n', 'must hold a JSON object'],
  ])('%j is refused', async (context, message) => {
    expect(await refusal({}, home({ AJC: context }))).toContain(message);
  });
});

describe('precedence', () => {
  const context = { url: 'nats://c', user: 'carol', password: 'from-context', jetstream_domain: 'hub' };
  const env = { ...home({ c: context, url: { url: 'nats://u:p@c' } }), NATS_CONTEXT: 'c' };

  test('field by field, an option beats a variable, which beats the context', async () => {
    const variables = { ...env, NATS_URL: 'env', NATS_USER: 'erin', NATS_TIMEOUT: '2s' };
    expect(await resolveConnection({ servers: ['flag'], jetstreamApiPrefix: 'JS.other.' }, variables)).toEqual({
      reread: expect.any(Function),
      servers: ['nats://flag:4222'],
      origin: 'the server option',
      user: 'erin',
      password: 'from-context',
      apiPrefix: 'JS.other',
      timeout: 2000,
    });
    expect(await resolveConnection({ timeout: '1s' }, variables)).toMatchObject({ timeout: 1000 });
  });

  test('a higher way to log in is not mixed with a lower one', async () => {
    const noUser = { user: undefined, password: undefined };
    expect(await resolveConnection({ token: 't' }, env)).toMatchObject({ token: 't', ...noUser });
    expect(await resolveConnection({}, { ...env, NATS_URL: 't@host' })).toMatchObject({ token: 't', ...noUser });
    expect(await resolveConnection({ user: 'u' }, { ...env, NATS_CREDS: '/missing' })).toMatchObject({
      creds: undefined,
    });
    expect(await resolveConnection({ context: 'url', servers: 'other' }, env)).toMatchObject(noUser);
  });
});

describe('addresses', () => {
  test.each([
    ['nats://al:p%40ss@host:1/', { servers: ['nats://host:1'], user: 'al', password: 'p@ss' }],
    ['al:a/b#c@d:100%@host', { servers: ['nats://host:4222'], user: 'al', password: 'a/b#c@d:100%' }],
    [
      'NATS://tok@a,nats://tok@[::1]:2,',
      { servers: ['nats://a:4222', 'nats://[::1]:2'], token: 'tok', tls: undefined },
    ],
    ['tls://host', { servers: ['tls://host:4222'], tls: expect.any(Object) }],
  ])('%s is printable once read', async (servers, expected) => {
    expect(await resolveConnection({ servers }, home())).toMatchObject(expected);
  });

  test.each([
    ['tcp://10.0.0.1:4222', /in NATS_URL starts with tcp:\/\/.*Kubernetes/],
    ['wss://u:s3cret@host', /use nats:\/\/ or tls:\/\//],
    ['nats://u:s3cret', /port from 1 to 65535/],
    ['nats://u:s3cret,more@host', /address 1 in NATS_URL/],
    ['nats://host:70000', /port from 1 to 65535/],
    ['nats://u:s3cret@', /no valid host/],
    ['a:s3cret@one,b:s3cret@two', /different credentials/],
  ])('%s is refused', async (url, message) => {
    expect(await refusal({}, { ...home(), NATS_URL: url })).toMatch(message);
  });
});

describe('files of credentials', () => {
  const untidy = (text: string) =>
    tempFile('f', Buffer.from(`\ufeff\r\n ${text.trim().replaceAll('\n', ' \r\n\r\n\t')}`, 'utf16le'));

  test('an untidy credentials file logs in as its user', async () => {
    const settings = await resolveConnection({ creds: untidy(creds) }, home());
    expect(credsAuthenticator(Buffer.from(settings.creds!))('nonce')).toMatchObject({ jwt, nkey: user.getPublicKey() });
  });

  test('an nkey file gives its seed, whatever stands around it', async () => {
    const nkey = untidy(`# deploy user\n${seed}\n${user.getPublicKey()}`);
    expect(await resolveConnection({ nkey }, home())).toMatchObject({ seed });
  });

  test('a path that exists with a $ in it is taken as written', async () => {
    expect(await resolveConnection({ nkey: tempFile('$SYS/user.nk', seed) }, home())).toMatchObject({ seed });
  });

  test('untidy PEM files read as OpenSSL wrote them', async () => {
    const files = selfSignedCertificate('test');
    const [cert = '', key = ''] = [files.cert, files.key].map((path) => readFileSync(path, 'utf8'));
    const env = { ...home(), NATS_CERT: untidy(cert), NATS_KEY: untidy(key), NATS_CA: untidy(cert) };
    expect((await resolveConnection({}, env)).tls).toEqual({ cert, key, ca: cert });
    expect(await refusal({}, { ...env, NATS_KEY: '' })).toContain('without its key');
    expect(await refusal({ tlsKey: env.NATS_CERT }, env)).toContain('does not hold a private key');
  });

  test.each([
    ['a seed in place of a path', { nkey: seed }, 'give the path'],
    ['credentials in place of a path', { creds }, 'give the path'],
    ['a seed in place of credentials', { creds: tempFile('f', seed) }, 'does not hold a user JWT'],
    ['a cut seed', { nkey: tempFile('f', seed.slice(0, -1)) }, "does not hold a user's seed"],
    ['a password with no user', { password: 's3cret' }, 'without a user'],
  ])('%s is refused without being quoted', async (_, options, message) => {
    expect(await refusal(options)).toContain(message);
  });
});
