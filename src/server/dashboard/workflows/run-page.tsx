import type { VNode } from 'preact';
import { hasFailedStep } from '../../../model/task.js';
import type { WorkflowRun } from '../../wire.js';
import { send } from '../data/api.js';
import { elapsedText } from '../data/format.js';
import { describePayload } from '../data/payload.js';
import { workflowRunState } from '../data/states.js';
import { useAnswer } from '../data/use-answer.js';
import { ActionButton } from '../parts/action-button.js';
import { Badge } from '../parts/badge.js';
import { Card } from '../parts/card.js';
import { Facts } from '../parts/facts.js';
import { Loaded } from '../parts/loaded.js';
import { Page } from '../parts/page.js';
import { TextCard } from '../parts/text-card.js';
import { timeIfAny } from '../parts/time.js';
import { Graph } from './graph.js';
import { restAfter } from './shape.js';
import { StepTable } from './step-table.js';

export function RunPage({ id }: { id: string }): VNode {
  const answer = useAnswer<WorkflowRun>(`workflow-runs/${id}`, {}, { rest: restAfter });
  const { data } = answer;
  return (
    <Page
      title={data ? `Run of ${data.workflow}` : 'Run'}
      badge={data && <Badge {...workflowRunState(data)} />}
      actions={data && <RunActions run={data} />}
    >
      <Loaded answer={answer}>
        {(run) => (
          <>
            {run.error && <p class={`callout ${workflowRunState(run).tone}`}>{run.error}</p>}
            <Graph steps={run.steps} />
            <StepTable steps={run.steps} />
            <div class="columns">
              <Card title="Details">
                <Facts
                  facts={{
                    Workflow: <a href={`#/workflows/${run.workflow}`}>{run.workflow}</a>,
                    Task: (
                      <a href={`#/tasks/${id}`}>
                        <code>{id}</code>
                      </a>
                    ),
                    Schedule: run.schedule && (
                      <a href={`#/schedules/${encodeURIComponent(run.schedule)}`}>{run.schedule}</a>
                    ),
                    Slot: timeIfAny(run.scheduled_for),
                    Created: timeIfAny(run.created),
                    Finished: timeIfAny(run.finished),
                    Duration: elapsedText(run),
                    Retries: run.retries,
                  }}
                />
              </Card>
              <div class="stack">
                <TextCard title="Payload" value={describePayload(run.payload)} />
                <TextCard title="Result" value={run.result ?? undefined} />
              </div>
            </div>
          </>
        )}
      </Loaded>
    </Page>
  );
}

function RunActions({ run: { id, workflow, state, steps } }: { run: WorkflowRun }): VNode {
  const unfinished = state === 'pending' || state === 'running';
  const button = (verb: string, done: string, consequence: string): VNode => (
    <ActionButton
      label={verb}
      question={{
        title: `${verb} this run of ${workflow}?`,
        consequence,
        verb: `${verb} run`,
        destructive: verb === 'Cancel',
      }}
      action={async () => {
        await send('POST', `workflow-runs/${id}/${verb.toLowerCase()}`);
        return { text: `${done} the run` };
      }}
    />
  );
  return (
    <>
      {(state === 'running' ? hasFailedStep(steps) : state === 'failed' || state === 'cancelled') &&
        button('Retry', 'Resumed', 'Steps that failed, were cancelled or could not start run again. The others stay.')}
      {unfinished && button('Cancel', 'Cancelled', 'Running steps are told to stop, and no other starts.')}
    </>
  );
}
