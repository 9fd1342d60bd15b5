import { join } from 'node:path';
import { startNats } from '../../support/nats.js';
import type { Build } from '../build.js';
import { compareCommands, readCommands } from './commands.js';
import { compareTypes } from './compare-types.js';
import { compareEntries, missing } from './differences.js';
import { compareInputSchemas, withoutTexts } from './json-schema.js';
import { compareMetrics, readMetrics } from './metrics.js';
import { compareOpenApi } from './openapi.js';
import { readTypes } from './read-types.js';

/** Something that users depend on. It is read in the same way from a release and from today's code. */
interface Surface {
  read(build: Build): unknown;
  /** One line for each thing that was removed or narrowed. */
  compare(released: any, current: any): string[];
}

/** The names that each entry point of the package exports at run time, with their kinds. */
async function readExports(build: Build): Promise<Record<string, string[]>> {
  const exported = Object.fromEntries(
    Object.keys(build.manifest.exports).map((entry) => [join('ajc', entry), [] as string[]]),
  );
  for (const [entry, file] of Object.entries(build.entries('default'))) {
    exported[entry] = Object.entries(await build.load(file)).map(([name, value]) => `${typeof value} ${name}`);
  }
  return exported;
}

/** By the name of the fixture. */
export const SURFACES: Record<string, Surface> = {
  commands: {
    read: async (build) => readCommands((await build.load(join(build.directory, 'dist/cli/program.js'))).createProgram),
    compare: compareCommands,
  },
  exports: { read: readExports, compare: (released, current) => compareEntries(released, current, '', missing) },
  types: { read: (build) => readTypes(build.entries('types')), compare: compareTypes },
  openapi: {
    async read(build) {
      const request = await build.serve({ servers: (await startNats()).url });
      return withoutTexts(await (await request('/v1/openapi.json')).json());
    },
    compare: compareOpenApi,
  },
  'ajc-schema': {
    read: (build) => withoutTexts(JSON.parse(build.file('ajc.schema.json'))),
    compare: compareInputSchemas,
  },
  'chart-schema': {
    read: (build) => withoutTexts(JSON.parse(build.file('helm/ajc/values.schema.json'))),
    compare: compareInputSchemas,
  },
  metrics: {
    async read(build) {
      const client = await build.connect({ servers: (await startNats()).url, metrics: true });
      return readMetrics(build.file('docs/metrics.md'), await client.metrics());
    },
    compare: compareMetrics,
  },
};
