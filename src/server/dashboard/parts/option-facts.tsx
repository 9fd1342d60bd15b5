import type { ComponentChildren } from 'preact';
import { isNoTimeout } from '../../../model/cron-job.js';
import type { FieldList, StoredField } from '../../../model/fields/table.js';
import { TASK_FIELDS } from '../../../model/fields/task.js';
import { optionText } from '../data/format.js';
import { Time } from './time.js';

/** Each page shows these in a way of its own. */
const SHOWN_ELSEWHERE = ['queue', 'maxTries', 'followUpQueue', 'paused', 'note'];

/** The options that a task, a schedule or a workflow has, for `Facts`. */
export function optionFacts(
  answer: { follow_up_queue?: string },
  { storedFields }: FieldList = TASK_FIELDS,
): Record<string, ComponentChildren> {
  const fact = (field: StoredField): ComponentChildren => {
    if (isNoTimeout(answer, field)) return 'none';
    const text = optionText(answer, field) || undefined;
    if (text && field.kind === 'time') return <Time at={text} />;
    if (!text || !field.inFollowUps) return text;
    return (
      <>
        <a href={`#/tasks?type=${encodeURIComponent(text)}`}>{text}</a>
        {answer.follow_up_queue && ` in ${answer.follow_up_queue}`}
      </>
    );
  };
  const shown = storedFields.filter(({ name }) => !SHOWN_ELSEWHERE.includes(name));
  return Object.fromEntries(shown.map((field) => [field.label, fact(field)]));
}
