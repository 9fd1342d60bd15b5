import type { VNode } from 'preact';
import { layersOf } from '../../../model/graph.js';
import { counted, elapsedText, numberText } from '../data/format.js';
import { linkWith, route } from '../data/route.js';
import { type State, stepState } from '../data/states.js';
import { Badge } from '../parts/badge.js';
import { Card } from '../parts/card.js';
import { Empty } from '../parts/empty.js';
import { Filter } from '../parts/filter.js';
import { Pager } from '../parts/pager.js';
import { Table } from '../parts/table.js';
import type { Step } from './shape.js';

const PAGE = 50;
const MOST_NEEDS = 8;

export function stateOf({ state, cancelled, tries, error }: Step): State | undefined {
  return state && stepState({ state, cancelled, tries, error });
}

export function taskLinkOf({ task_id, state }: Step): string | undefined {
  return task_id && state !== 'removed' ? `#/tasks/${task_id}` : undefined;
}

function needsText({ needs, ignore_failures }: Step): string {
  const named = needs
    .slice(0, MOST_NEEDS)
    .map((name) => (ignore_failures.includes(name) ? `${name} (may fail)` : name));
  return named.join(', ') + (needs.length > MOST_NEEDS ? ` and ${numberText(needs.length - MOST_NEEDS)} more` : '');
}

/** A page of steps. The URL may narrow them to a state, and to a layer of the graph. */
export function StepTable({ steps }: { steps: Step[] }): VNode {
  const { layer, state, cursor } = route.value.query;
  const states = new Set(steps.flatMap((step) => stateOf(step)?.label ?? []));
  const ofRun = states.size > 0;
  const inLayer = layer ? (layersOf(steps)[Number(layer) - 1] ?? []) : steps;
  const matching = inLayer.filter((step) => !state || stateOf(step)?.label === state);
  const from = Number(cursor) || 0;
  return (
    <>
      {ofRun && (steps.length > PAGE || state) && (
        <search class="filters">
          <Filter name="state" label="State" choices={[...new Set(['', ...[...states].sort(), state ?? ''])]} />
        </search>
      )}
      <Card
        title={layer ? `Steps of layer ${layer}` : 'Steps'}
        aside={layer && <a href={linkWith({ layer: '', cursor: '' })}>All steps</a>}
      >
        <Table
          rows={matching.slice(from, from + PAGE)}
          keyOf={({ name }) => name}
          empty={<Empty title="No step matches" />}
          columns={[
            {
              title: 'Step',
              kind: 'lead',
              cell: (step) => (
                <>
                  {taskLinkOf(step) ? <a href={taskLinkOf(step)}>{step.name}</a> : step.name}
                  <small>{step.queue ? `${step.type} in ${step.queue}` : step.type}</small>
                </>
              ),
            },
            ofRun && {
              title: 'State',
              cell(step) {
                const shown = stateOf(step);
                return shown && <Badge {...shown} />;
              },
            },
            { title: 'Needs', cell: (step) => needsText(step) || undefined },
            ofRun && { title: 'Tries', kind: 'number', cell: ({ tries }) => tries },
            ofRun && { title: 'Duration', kind: 'number', cell: (step) => elapsedText(step) },
            ofRun && { title: 'Error', kind: 'wide', cell: ({ error }) => error && <span class="clamp">{error}</span> },
          ]}
        />
      </Card>
      {matching.length > PAGE && (
        <Pager
          summary={counted(matching.length, 'step')}
          next={from + PAGE < matching.length ? String(from + PAGE) : undefined}
        />
      )}
    </>
  );
}
