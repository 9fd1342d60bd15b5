import type { VNode } from 'preact';
import { isOutput } from '../../../model/output.js';
import type { Task } from '../../wire.js';
import { describePayload } from '../data/payload.js';
import { go } from '../data/route.js';
import { taskState } from '../data/states.js';
import { useAnswer } from '../data/use-answer.js';
import { Badge } from '../parts/badge.js';
import { Loaded } from '../parts/loaded.js';
import { Page } from '../parts/page.js';
import { TextCard } from '../parts/text-card.js';
import { TaskActions } from './task-actions.js';
import { TaskErrors } from './task-errors.js';
import { TaskFacts } from './task-facts.js';
import { TaskLogs } from './task-logs.js';
import { TaskTries } from './task-tries.js';

function leaveIfDeleted(verb: string, succeeded: boolean): void {
  if (verb === 'Delete' && succeeded) go('tasks');
}

function ending({ exit_code, status }: Partial<NonNullable<Task['output']>> = {}): string | undefined {
  if (exit_code !== undefined) return `exit code ${exit_code}`;
  return status === undefined ? undefined : `HTTP ${status}`;
}

/** A command's result is often just its output, which the logs show. */
function resultOf({ result, output }: Task): unknown {
  return isOutput(result?.payload, output) ? undefined : (result?.payload ?? undefined);
}

export function TaskPage({ id }: { id: string }): VNode {
  const answer = useAnswer<Task>(`tasks/${id}`);
  const { data } = answer;
  return (
    <Page
      title={data?.type ?? 'Task'}
      badge={data && <Badge {...taskState(data)} />}
      actions={data && <TaskActions tasks={[data]} onDone={leaveIfDeleted} />}
    >
      <Loaded answer={answer}>
        {(task) => (
          <div class="columns wide-first">
            <div class="stack">
              <TaskErrors task={task} />
              {task.step_count === undefined && (
                <TaskLogs id={id} round={`${task.state} ${task.tried}`} ending={ending(task.output)} />
              )}
              <TaskTries task={task} />
              <TextCard title="Progress" value={task.progress} />
              <TextCard title="Payload" value={describePayload(task.payload)} />
              <TextCard title="Result" value={resultOf(task)} aside={task.result?.cut ? 'cut' : undefined} />
              <TextCard title="Results of its dependencies" value={task.dependency_results} />
              <TextCard title="Failures that it ignored" value={task.dependency_errors} />
            </div>
            <TaskFacts task={task} />
          </div>
        )}
      </Loaded>
    </Page>
  );
}
