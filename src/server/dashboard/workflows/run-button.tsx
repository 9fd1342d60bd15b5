import type { VNode } from 'preact';
import type { WorkflowRunSummary } from '../../wire.js';
import { send } from '../data/api.js';
import { toPayload } from '../data/payload.js';
import { go } from '../data/route.js';
import { ActionButton } from '../parts/action-button.js';

export function RunButton({ name }: { name: string }): VNode {
  return (
    <ActionButton
      label="Run"
      question={{
        title: `Run ${name}?`,
        consequence: "A run starts now. A payload takes the place of the workflow's own.",
        verb: 'Run',
        input: 'Payload (JSON, optional)',
      }}
      action={async (typed) => {
        const body = typed.trim() ? { payload_base64: toPayload(typed.trim()) } : {};
        const { id } = await send<WorkflowRunSummary>('POST', `workflows/${name}/runs`, body);
        go(`workflow-runs/${id}`);
        return { text: `Started ${name}` };
      }}
    />
  );
}
