import type { VNode } from 'preact';
import type { Concern, Overview } from '../../wire.js';
import { numberText } from '../data/format.js';
import type { State } from '../data/states.js';
import { Badge } from '../parts/badge.js';
import { Card } from '../parts/card.js';

const KINDS: Record<Concern['kind'], State> = {
  no_leader: { label: 'no leader', tone: 'bad' },
  schedule_invalid: { label: 'invalid', tone: 'bad' },
  schedule_auto_paused: { label: 'paused', tone: 'bad' },
  schedule_failing: { label: 'failing', tone: 'bad' },
  schedule_missed: { label: 'missed', tone: 'warn' },
  queue_faulty: { label: 'stopped', tone: 'bad' },
  queue_without_worker: { label: 'no worker', tone: 'warn' },
};

export function Attention({ overview }: { overview: Overview }): VNode {
  const { attention, attention_omitted: omitted, schedules } = overview;
  const unfinished =
    schedules.checked < schedules.total &&
    `${numberText(schedules.checked)} of ${numberText(schedules.total)} schedules checked so far`;
  if (attention.length === 0) {
    return (
      <p class={`callout ${unfinished ? 'quiet' : 'good'}`}>
        <strong>Nothing needs attention.</strong> {unfinished}
      </p>
    );
  }
  return (
    <Card title="Needs attention" aside={<span class="muted">{unfinished}</span>}>
      <ul class="list concerns">
        {attention.map(({ kind, message, schedule, queue, task_id }) => (
          <li key={`${kind} ${schedule ?? queue}`}>
            <span>
              <Badge {...KINDS[kind]} />
            </span>
            <span>{message}</span>
            <span class="row">
              {task_id && <a href={`#/tasks/${task_id}`}>Task</a>}
              {schedule && (
                <a href={kind === 'schedule_invalid' ? '#/schedules' : `#/schedules/${encodeURIComponent(schedule)}`}>
                  Schedule
                </a>
              )}
              {queue && <a href={`#/tasks?queue=${queue}`}>Tasks</a>}
            </span>
          </li>
        ))}
        {omitted > 0 && <li class="muted">and {numberText(omitted)} more</li>}
      </ul>
    </Card>
  );
}
