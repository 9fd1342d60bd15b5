import type { VNode } from 'preact';
import type { Workflow } from '../../wire.js';
import { numberText } from '../data/format.js';
import { describePayload } from '../data/payload.js';
import { useAnswer } from '../data/use-answer.js';
import { Card } from '../parts/card.js';
import { Facts } from '../parts/facts.js';
import { Loaded } from '../parts/loaded.js';
import { optionFacts } from '../parts/option-facts.js';
import { Page } from '../parts/page.js';
import { TextCard } from '../parts/text-card.js';
import { Time } from '../parts/time.js';
import { Graph } from './graph.js';
import { RunButton } from './run-button.js';
import { RunList } from './run-list.js';
import { restAfter } from './shape.js';
import { StepTable } from './step-table.js';

export function WorkflowPage({ name }: { name: string }): VNode {
  const answer = useAnswer<Workflow>(`workflows/${name}`, {}, { rest: restAfter });
  return (
    <Page title={name} actions={answer.data && <RunButton name={name} />}>
      <Loaded answer={answer}>
        {(workflow) => (
          <>
            <Graph steps={workflow.steps} />
            <RunList workflow={name} />
            <StepTable steps={workflow.steps} />
            <div class="columns">
              <Card title="Definition">
                <Facts
                  facts={{
                    Steps: numberText(workflow.steps.length),
                    Queue: workflow.queue,
                    Tries: workflow.max_tries === 0 ? 'unlimited' : workflow.max_tries,
                    ...optionFacts(workflow),
                    'Applied from': workflow.owner,
                    Created: <Time at={workflow.created_at} />,
                  }}
                />
              </Card>
              <TextCard title="Payload" value={workflow.payload ? describePayload(workflow.payload) : undefined} />
            </div>
          </>
        )}
      </Loaded>
    </Page>
  );
}
