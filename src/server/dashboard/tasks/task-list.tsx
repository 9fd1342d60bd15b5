import type { VNode } from 'preact';
import { useEffect } from 'preact/hooks';
import type { Task, TaskPage } from '../../wire.js';
import type { Query } from '../data/api.js';
import { counted } from '../data/format.js';
import { setFilter } from '../data/route.js';
import { taskState } from '../data/states.js';
import { useAnswer } from '../data/use-answer.js';
import { Badge } from '../parts/badge.js';
import { CommandLine } from '../parts/command-line.js';
import { Empty } from '../parts/empty.js';
import { Loaded } from '../parts/loaded.js';
import { Pager } from '../parts/pager.js';
import { SelectionBar, useSelection } from '../parts/selection.js';
import { Table } from '../parts/table.js';
import { Time } from '../parts/time.js';
import { TaskActions } from './task-actions.js';

/** `view` is the query as text. The list stands still while tasks are selected, so that no row moves under the hand. */
export function TaskList({ query, view }: { query: Query; view: string }): VNode {
  const selection = useSelection(view);
  const { keys: selected, set: select } = selection;
  const answer = useAnswer<TaskPage>('tasks', { ...query, limit: 50 }, { held: selected.length > 0 });
  // The server reads only so far for one page, and among tasks with no summary a match may lie far back.
  const { data, stale } = answer;
  const onward = data?.tasks.length === 0 ? data.next_cursor : undefined;
  useEffect(() => {
    if (onward && !stale) setFilter('cursor', onward);
  }, [onward, stale]);
  return (
    <Loaded answer={answer}>
      {({ tasks, next_cursor }) => (
        <>
          <SelectionBar selection={selection} all={tasks.map(({ id }) => id)}>
            <TaskActions tasks={tasks.filter(({ id }) => selected.includes(id))} onDone={() => select([])} />
          </SelectionBar>
          <div class="card">
            <Table
              rows={tasks}
              keyOf={({ id }) => id}
              empty={onward ? <Empty title="Searching…">Older tasks are being read.</Empty> : emptyState(view !== '')}
              columns={[
                selection.column<Task>(({ id }) => id),
                {
                  title: 'Task',
                  kind: 'lead',
                  cell: ({ id, type }) => (
                    <>
                      <a href={`#/tasks/${id}`}>{type}</a>
                      <small>
                        <code>{id}</code>
                      </small>
                    </>
                  ),
                },
                { title: 'State', cell: (task) => <Badge {...taskState(task)} /> },
                { title: 'Queue', cell: ({ queue }) => queue },
                { title: 'Tries', kind: 'number', cell: ({ tries }) => tries },
                { title: 'Created', cell: ({ created }) => <Time at={created} /> },
                {
                  title: 'Last error',
                  kind: 'wide',
                  cell: ({ last_err }) => last_err && <span class="clamp">{last_err}</span>,
                },
              ]}
            />
          </div>
          <Pager
            summary={`${counted(tasks.length, 'task')} on this page, most recently changed first`}
            next={next_cursor}
          />
        </>
      )}
    </Loaded>
  );
}

function emptyState(filtered: boolean): VNode {
  if (filtered)
    return (
      <Empty title="No task matches">
        <a href="#/tasks">Show all tasks</a>
      </Empty>
    );
  return (
    <Empty title="No tasks yet">
      Schedules create them, or run <CommandLine args="task add TYPE PAYLOAD" />.
    </Empty>
  );
}
