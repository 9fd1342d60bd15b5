/** From what a file declares to the library's input and records. */

import { AjcError } from '../../base/errors.js';
import { quote, suggestion } from '../../base/text.js';
import type { Project } from '../../config/project/project.js';
import type { PayloadFields } from '../../config/project/schema.js';
import type { DeclaredWorkflow } from '../../config/project/workflow-entry.js';
import type { WorkflowRecord } from '../../model/workflow.js';
import { workflowRecord } from '../workflows/definition.js';

/** The fields of an entry, with whichever form of payload it has as bytes. */
export function withPayload<Fields extends PayloadFields>({
  payloadText,
  payloadBase64,
  ...fields
}: Fields): Omit<Fields, 'payloadText' | 'payloadBase64'> {
  const payload = fields.payload ?? Buffer.from(payloadText ?? payloadBase64 ?? '', payloadText ? 'utf8' : 'base64');
  return { ...fields, payload };
}

export function declaredWorkflowRecord(entry: DeclaredWorkflow, now: number): WorkflowRecord {
  const steps = Array.from(entry.steps, ([name, step]) => ({ name, ...withPayload(step.fields()) }));
  const input = { name: entry.name, ...withPayload(entry.fields()), steps };
  return entry.check(() => workflowRecord(input, now));
}

/** One workflow of a file, which needs only its own variables. */
export function fileWorkflow({ file, workflows }: Project, name: string, now: number): WorkflowRecord {
  const entry = workflows.find((each) => each.name === name);
  if (entry) return declaredWorkflowRecord(entry, now);
  const known = workflows.map((each) => each.name);
  throw new AjcError('not_found', `${file} has no workflow named ${quote(name)}${suggestion(name, known)}`, {
    reason: 'workflow_not_found',
  });
}
