import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import type * as library from '../../src/index.js';
import type * as server from '../../src/server/index.js';
import { CHECKOUT } from '../support/checkout.js';
import { freePort } from '../support/nats.js';
import { atEnd } from '../support/overlap.js';
import { type ProcessOptions, startNode } from '../support/process.js';

/** A built checkout of ajc, of a release or of today's code, used only as its users can use it. */
export class Build {
  constructor(readonly directory: string) {}

  get manifest() {
    return JSON.parse(this.file('package.json'));
  }

  file(path: string): string {
    return readFileSync(join(this.directory, path), 'utf8');
  }

  /** The files of one kind that package.json names, by entry point. */
  entries(kind: 'types' | 'default'): Record<string, string> {
    const modules = Object.entries<any>(this.manifest.exports).filter(([, files]) => files[kind]);
    return Object.fromEntries(modules.map(([entry, files]) => [join('ajc', entry), join(this.directory, files[kind])]));
  }

  /** Node loads it as it is, where `import` would have vitest transform it. */
  async load(path: string): Promise<any> {
    return createRequire(import.meta.url)(path);
  }

  /** Starts its `ajc` command. */
  start(args: string[], options?: ProcessOptions) {
    return startNode([join(this.directory, this.manifest.bin.ajc), ...args], options);
  }

  /** Runs its `ajc` command, which must succeed, and returns what that printed. */
  async run(args: string[], options?: ProcessOptions): Promise<string> {
    const { code, stdout, stderr } = await this.start(args, options).exited;
    if (code !== 0) throw new Error(`ajc ${args.join(' ')} exited with ${code}:\n${stdout}${stderr}`);
    return stdout;
  }

  library(): Promise<typeof library> {
    return this.load(this.entries('default').ajc!);
  }

  /** A client that is closed when the test ends. */
  async connect(options: library.ClientOptions): Promise<library.Client> {
    const client = await (await this.library()).connect(options);
    atEnd(() => client.close());
    return client;
  }

  /** Serves its HTTP API until the test ends, and returns a `fetch` that takes a path. */
  async serve(connection: library.ClientOptions) {
    const { createApi }: typeof server = await this.load(this.entries('default')['ajc/server']!);
    const api = await createApi({ connection, trustCallers: true });
    const port = await freePort();
    const listener = createServer(api.handle);
    await new Promise<void>((resolve) => listener.listen(port, '127.0.0.1', resolve));
    atEnd(() => {
      listener.close().closeAllConnections();
      return api.close();
    });
    return (path: string, init?: RequestInit) => fetch(`http://127.0.0.1:${port}${path}`, init);
  }
}

export const TODAY = new Build(CHECKOUT);
