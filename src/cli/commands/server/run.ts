import { type Command, Option } from 'commander';
import { aborted } from '../../../base/async.js';
import { DAY } from '../../../base/duration.js';
import { invalid } from '../../../base/errors.js';
import { readTextFile } from '../../../config/read-file.js';
import { parseMonitorAddress } from '../../../monitor/server.js';
import type { ServerSettings } from '../../../server/listen.js';
import { runDaemon } from '../../daemon.js';
import { usageError } from '../../errors.js';
import { globalsOf } from '../../globals.js';
import { durationOption, integerOption, monitorOption } from '../../options.js';
import { examples } from '../../subcommands.js';

interface ServerFlags {
  bind: string;
  tokenFile?: string;
  readOnlyTokenFile?: string;
  tlsCert?: string;
  tlsKey?: string;
  tlsClientCa?: string;
  unsafeBind?: boolean;
  queue?: string;
  allowCreateDefault?: boolean;
  readTimeout?: number;
  writeTimeout?: number;
  maxBody?: number;
  monitor?: string;
}

const TIMEOUTS = { min: 1, max: DAY };

export function run(command: Command): void {
  command
    .addOption(new Option('--bind <host:port>', 'address to listen on').default('127.0.0.1:8080').env('AJC_BIND'))
    .option('--token-file <file>', 'require the token in this file (or in env: AJC_API_TOKEN)')
    .option('--read-only-token-file <file>', 'a token that only reads (or in env: AJC_API_READ_ONLY_TOKEN)')
    .option('--tls-cert <file>', 'serve HTTPS with this certificate')
    .option('--tls-key <file>', 'its private key')
    .option('--tls-client-ca <file>', 'require of each client a certificate signed by one of these')
    .option('--unsafe-bind', 'serve an address other than loopback with no token and no client certificate')
    .option('-q, --queue <name>', 'queue of the tasks that name none (default: DEFAULT)')
    .option('--allow-create-default', 'create the queue DEFAULT when a task needs it')
    .addOption(durationOption('--read-timeout <duration>', 'time to send a request (default: 30s)', TIMEOUTS))
    .addOption(durationOption('--write-timeout <duration>', 'time to take an answer (default: 30s)', TIMEOUTS))
    .addOption(integerOption('--max-body <bytes>', 'largest request body (default: 524288)', { min: 1 }))
    .addOption(monitorOption())
    .action(async (flags: ServerFlags) => {
      const { unsafeBind, queue, readTimeout, writeTimeout, maxBody, monitor } = flags;
      const settings = {
        address: parseMonitorAddress(flags.bind, 'bind'),
        token: await readToken(flags.tokenFile, 'AJC_API_TOKEN'),
        readOnlyToken: await readToken(flags.readOnlyTokenFile, 'AJC_API_READ_ONLY_TOKEN'),
        tls: await readTls(flags),
        createsDefault: flags.allowCreateDefault === true,
        secretKeys: globalsOf(command).secretKeys,
        ...{ unsafeBind, queue, readTimeout, writeTimeout, maxBody },
      };
      const { startServer } = await import('../../../server/listen.js');
      await runDaemon(command, { monitor, metrics: true }, async ({ connect, ready, signal, log, meter }) => {
        const server = await startServer({ ...settings, meter, log });
        try {
          log.info({}, `Serving the API and the dashboard on ${server.url}`);
          server.attach(await connect());
          ready();
          await aborted(signal);
          await server.drain();
        } finally {
          await server.close();
        }
      });
    });
  examples(
    command,
    'ajc server run --allow-create-default',
    'ajc server run --bind :8443 --token-file token.txt --tls-cert cert.pem --tls-key key.pem',
  );
}

const read = (path: string, what: string): Promise<string> => readTextFile(path, { what, maxBytes: 1024 * 1024 });

/** A variable that is set but empty is refused later, like any short token, rather than taken for none. */
async function readToken(file: string | undefined, variable: string): Promise<string | undefined> {
  return (file === undefined ? process.env[variable] : await read(file, 'token file'))?.trim();
}

async function readTls({ tlsCert, tlsKey, tlsClientCa }: ServerFlags): Promise<ServerSettings['tls']> {
  if ((tlsCert ?? tlsKey ?? tlsClientCa) === undefined) return undefined;
  if (tlsCert === undefined || tlsKey === undefined) throw usageError('HTTPS needs both --tls-cert and --tls-key');
  const ca = tlsClientCa === undefined ? undefined : await read(tlsClientCa, 'client CA file');
  // Given no certificate, Node would trust every public authority instead.
  if (ca?.includes('-----BEGIN CERTIFICATE-----') === false) throw invalid('--tls-client-ca holds no PEM certificate');
  return { cert: await read(tlsCert, 'certificate file'), key: await read(tlsKey, 'key file'), ca };
}
