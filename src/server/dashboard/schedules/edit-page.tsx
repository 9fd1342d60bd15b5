import type { VNode } from 'preact';
import type { Schedule } from '../../wire.js';
import { useAnswer } from '../data/use-answer.js';
import { Loaded } from '../parts/loaded.js';
import { Page } from '../parts/page.js';
import type { ScheduleInput } from './draft.js';
import { ScheduleForm } from './schedule-form.js';

export function EditPage({ name }: { name: string }): VNode {
  const input = useAnswer<ScheduleInput>(`schedules/${encodeURIComponent(name)}/input`);
  return (
    <Page title={`Edit ${name}`}>
      <Loaded answer={useAnswer<Schedule>(`schedules/${encodeURIComponent(name)}`, { status: true })}>
        {(schedule) => (
          <Loaded answer={input}>{(fields) => <ScheduleForm schedule={schedule} input={fields} />}</Loaded>
        )}
      </Loaded>
    </Page>
  );
}
