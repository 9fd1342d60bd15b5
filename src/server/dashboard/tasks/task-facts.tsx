import type { VNode } from 'preact';
import { START_FIELDS } from '../../../model/fields/task.js';
import { finishedAt } from '../../../model/task.js';
import type { Task } from '../../wire.js';
import { counted, numberText } from '../data/format.js';
import { Card } from '../parts/card.js';
import { Facts } from '../parts/facts.js';
import { optionFacts } from '../parts/option-facts.js';
import { timeIfAny as time } from '../parts/time.js';

const MOST_DEPENDENCIES = 20;

const taskLink = (id: string, name?: string, note?: string | false): VNode => (
  <div key={id}>
    <a href={`#/tasks/${id}`}>{name ?? <code>{id}</code>}</a> <small>{note}</small>
  </div>
);

function dependencyLinks({ dependencies = [], ignore_failures = [], needs = {} }: Task): VNode | undefined {
  if (dependencies.length === 0) return undefined;
  const names = new Map(Object.entries(needs).map(([name, id]) => [id, name]));
  const links = dependencies.map((id) => taskLink(id, names.get(id), ignore_failures.includes(id) && 'may fail'));
  return (
    <>
      {links.slice(0, MOST_DEPENDENCIES)}
      {links.length > MOST_DEPENDENCIES && (
        <details>
          <summary>{numberText(links.length - MOST_DEPENDENCIES)} more</summary>
          {links.slice(MOST_DEPENDENCIES)}
        </details>
      )}
    </>
  );
}

export function TaskFacts({ task }: { task: Task }): VNode {
  return (
    <Card title="Details">
      <Facts
        facts={{
          ID: <code>{task.id}</code>,
          Workflow: task.workflow && <a href={`#/workflows/${task.workflow}`}>{task.workflow}</a>,
          Graph: task.step_count && <a href={`#/workflow-runs/${task.id}`}>{counted(task.step_count, 'step')}</a>,
          Run: task.workflow_run && (
            <a href={`#/workflow-runs/${task.workflow_run}`}>
              <code>{task.workflow_run}</code>
            </a>
          ),
          Step: task.step,
          Follows: task.follows && taskLink(task.follows),
          Queue: <a href={`#/tasks?queue=${task.queue}`}>{task.queue}</a>,
          Schedule: task.schedule && <a href={`#/schedules/${encodeURIComponent(task.schedule)}`}>{task.schedule}</a>,
          Slot: time(task.scheduled_for),
          Tries: !task.step_count && `${task.tries} of ${task.max_tries || 'unlimited'}`,
          Created: time(task.created),
          'Last tried': time(task.tried),
          'Not before': time(task.not_before),
          Finished: time(finishedAt(task)),
          Deadline: time(task.deadline),
          ...optionFacts(task),
          ...optionFacts(task, START_FIELDS),
          'Waits for': task.waits_for && taskLink(task.waits_for),
          'Depends on': dependencyLinks(task),
        }}
      />
    </Card>
  );
}
