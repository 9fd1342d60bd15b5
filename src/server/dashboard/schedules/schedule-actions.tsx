import type { VNode } from 'preact';
import type { Schedule, Task } from '../../wire.js';
import { canWrite, send } from '../data/api.js';
import { ActionButton } from '../parts/action-button.js';
import { pauseBody, pauseQuestion } from './bulk-actions.js';
import { DeleteButton } from './delete-button.js';

export function ScheduleActions({ schedule }: { schedule: Schedule }): VNode {
  const { name, paused, task_type, workflow, queue } = schedule;
  const path = `schedules/${encodeURIComponent(name)}`;
  return (
    <>
      <ActionButton
        label="Trigger"
        question={{
          title: `Trigger ${name}?`,
          consequence: workflow
            ? `A run of workflow ${workflow} starts now.`
            : `A task of type ${task_type} is added to ${queue} now.`,
          verb: 'Trigger',
        }}
        action={async () => {
          const { id } = await send<Task>('POST', `${path}/trigger`);
          const link = workflow
            ? { href: `#/workflow-runs/${id}`, text: 'View the run' }
            : { href: `#/tasks/${id}`, text: 'View the task' };
          return { text: `Triggered ${name}`, link };
        }}
      />
      <ActionButton
        label={paused ? 'Resume' : 'Pause'}
        question={paused ? undefined : pauseQuestion(name, 'Pause')}
        action={async (note, until) => {
          await (paused ? send('POST', `${path}/resume`) : send('POST', `${path}/pause`, pauseBody(note, until)));
          return { text: `${paused ? 'Resumed' : 'Paused'} ${name}` };
        }}
      />
      {canWrite() && (
        <a class="button" href={`#/${path}/edit`}>
          Edit
        </a>
      )}
      <DeleteButton name={name} />
    </>
  );
}
