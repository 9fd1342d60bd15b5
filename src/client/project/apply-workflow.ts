import { shorten } from '../../base/text.js';
import type { DeclaredWorkflow } from '../../config/project/workflow-entry.js';
import { sameRecord } from '../../lifecycle/edit-schedule.js';
import type { StepRecord } from '../../model/task.js';
import type { WorkflowRecord } from '../../model/workflow.js';
import type { Store } from '../../store/store.js';
import { differences, payloadDifference } from '../differences.js';
import { checkWorkflowFits, declaredWorkflow } from '../workflows/catalog.js';
import { defaultFields, stepFields } from '../workflows/definition.js';
import { type Change, type Claim, checkClaim, type Step } from './apply-plan.js';
import { declaredWorkflowRecord } from './file-workflow.js';

/** Decides what becomes of one workflow, and refuses what could not be written. `record` is what it will then be. */
export async function planWorkflow(
  store: Store,
  entry: DeclaredWorkflow,
  claim: Claim,
): Promise<Step & { record: WorkflowRecord }> {
  const { name } = entry;
  const { definitions } = store.workflows;
  const { value: before, sequence } = await definitions.get(name);
  const record = declaredWorkflow(before, { ...declaredWorkflowRecord(entry, store.clock.now()), owner: claim.owner });
  const step = { kind: 'workflow', name, record } as const;
  if (before && sameRecord(before, record)) return step;

  entry.check(() => {
    checkClaim('workflow', before?.owner, claim);
    checkWorkflowFits(store, record);
  });
  const fields = before ? changedFields(before, record, entry) : [];
  return {
    ...step,
    change: before && fields.length === 0 ? undefined : { action: before ? 'update' : 'create', fields },
    write: async () =>
      (await definitions.put(name, record, { expected: sequence })) ? undefined : planWorkflow(store, entry, claim),
  };
}

function changedFields(before: WorkflowRecord, after: WorkflowRecord, entry: DeclaredWorkflow): Change['fields'] {
  const shown = (record: WorkflowRecord): object => ({
    ...defaultFields({ ...record, payload: null }),
    owner: record.owner,
  });
  return [
    ...differences(shown(before), shown(after), entry),
    ...payloadDifference(before, after),
    ...changedSteps(before.steps, after.steps, entry),
  ];
}

/** A step that was added or removed is the field `steps.<name>`, with its type as the value. */
function changedSteps(before: StepRecord[], after: StepRecord[], entry: DeclaredWorkflow): Change['fields'] {
  const earlier = new Map(before.map((step) => [step.name, step]));
  const shown = (step: StepRecord): object => stepFields({ ...step, payload: null });
  const fields = after.flatMap((step): Change['fields'] => {
    const [was, declared = entry] = [earlier.get(step.name), entry.steps.get(step.name)];
    earlier.delete(step.name);
    if (!was) return [{ field: `steps.${step.name}`, to: declared.secretIn('type') ? '[masked]' : step.type }];
    const changed = [...differences(shown(was), shown(step), declared), ...payloadDifference(was, step)];
    return changed.map((each) => ({ ...each, field: `steps.${step.name}.${each.field}` }));
  });
  for (const { name, type } of earlier.values()) fields.push({ field: `steps.${name}`, from: type });
  const [from = '', to = ''] = [before, after].map((steps) => steps.map(({ name }) => name).join());
  if (fields.length > 0 || from === to) return fields;
  return [{ field: 'steps', from: shorten(from, 100), to: shorten(to, 100) }];
}
