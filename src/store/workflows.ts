import { Shape } from '../base/shape.js';
import { isName } from '../model/names.js';
import { type WorkflowRecord, type WorkflowRunRecord, workflowShape } from '../model/workflow.js';
import { type Document, Documents } from './documents.js';
import type { JetStream } from './nats/jetstream.js';

/** Says that a workflow had a run. No schedule's name has a "~", so these share the history stream with theirs. */
interface Mention {
  run: string;
}

/** The workflows in the configuration bucket, and the latest runs of each. */
export class Workflows {
  readonly definitions: Documents<WorkflowRecord>;
  readonly history: Documents<Mention>;

  constructor(js: JetStream) {
    this.definitions = new Documents(
      js,
      js.layout.configuration.name,
      `${js.layout.configuration.prefix}workflows.`,
      workflowShape,
    );
    this.history = new Documents(
      js,
      js.layout.runs.name,
      `${js.layout.runs.prefix}~workflows.`,
      new Shape<Mention>({ run: isName }),
    );
  }

  async find(name: string): Promise<WorkflowRecord | undefined> {
    const workflow = isName(name) ? (await this.definitions.get(name)).value : undefined;
    return workflow?.name === name ? workflow : undefined;
  }

  /** The newest entry of each that has not been deleted, by name. */
  async list(): Promise<Document<WorkflowRecord>[]> {
    const latest = new Map<string, Document<WorkflowRecord>>();
    for await (const entry of this.definitions.list('*')) latest.set(entry.key, entry);
    return [...latest.values()]
      .filter(({ key, value }) => value?.name === key)
      .sort((a, b) => (a.key < b.key ? -1 : 1));
  }

  /** A run may be noted more than once, so readers drop repeats. */
  async note({ workflow, id, round = 0 }: WorkflowRunRecord): Promise<void> {
    await this.history.put(workflow, { run: id }, { messageId: `${id}.${round}` });
  }
}
