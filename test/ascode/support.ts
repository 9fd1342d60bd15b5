import { readFileSync } from 'node:fs';
import { importText } from '../../src/config/import/import.js';
import { parseProject } from '../../src/config/project/project.js';
import { startSystem } from '../support/client.js';
import { tempFile } from '../support/temp.js';

export const fixture = (name: string) => readFileSync(new URL(`../fixtures/ascode/${name}`, import.meta.url), 'utf8');

/** A file that holds text as it is, and anything else as JSON. */
export const fileOf = (content: unknown) =>
  tempFile('ajc.yaml', typeof content === 'string' ? content : JSON.stringify(content, undefined, 1));

export const BUCKET = 'KV_CHORIA_AJ_CONFIGURATION';

/** A system to apply files to. */
export async function start() {
  const system = await startSystem();
  const { ajc, raw } = system;
  return {
    ...system,
    apply: (content: unknown, options = {}) => ajc.apply(fileOf(content), options),
    names: async () => (await ajc.schedules.list()).map(({ name }) => name),
    revision: async () => (await raw.jsm.streams.info(BUCKET)).state.last_seq,
  };
}

/** What a file declares, as plain values with payloads as text. */
export function contentOf(text: string, env = {}): any {
  const project = parseProject(text, 'ajc.yaml', env);
  const section = (entries: any[]) =>
    Object.fromEntries(
      entries.map((entry) => {
        const { payload, ...fields } = entry.fields();
        return [entry.name, payload ? { ...fields, payload: payload.toString() } : fields];
      }),
    );
  const { queues, schedules, handlers } = project;
  return { name: project.name(), queues: section(queues), schedules: section(schedules), handlers: section(handlers) };
}

/** What an import gives, as a worker with these variables reads it. */
export function imported(text: string, { path = 'in', ...options }: any = {}, env = {}) {
  const { yaml, warnings } = importText(text, path, options);
  return { yaml, warnings: warnings.join('\n'), ...contentOf(yaml, env) };
}
