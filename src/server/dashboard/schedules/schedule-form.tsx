import type { ComponentProps, VNode } from 'preact';
import { useState } from 'preact/hooks';
import { capitalized, defaultText, type StoredField } from '../../../model/fields/table.js';
import type { CalendarList, QueueList, Schedule, WorkflowList } from '../../wire.js';
import { outcome } from '../data/actions.js';
import { type ApiError, canWrite, send } from '../data/api.js';
import { YES } from '../data/format.js';
import { go } from '../data/route.js';
import { useAnswer } from '../data/use-answer.js';
import { Card } from '../parts/card.js';
import { Empty } from '../parts/empty.js';
import { Field } from '../parts/field.js';
import { type Draft, MASKED, OPTIONS, type ScheduleInput, toDraft, toRequest } from './draft.js';
import { RunPreview } from './run-preview.js';

type Looks = Omit<ComponentProps<typeof Field>, 'value' | 'onInput'>;

/** The options that stand beside the expression, since they decide its runs as much as it does. */
const TIMING = ['start', 'except', 'onExcept'].flatMap((name) => OPTIONS.filter((option) => option.name === name));
const POLICIES = OPTIONS.filter((option) => !TIMING.includes(option));

const ZONES = ['UTC', ...Intl.supportedValuesOf('timeZone')];

function looksOf(field: StoredField): Looks {
  const choices = field.kind === 'flag' ? [YES] : field.choices?.filter((choice) => choice !== field.default);
  const placeholders: Partial<Record<StoredField['kind'], string>> = {
    flag: 'no',
    time: 'YYYY-MM-DD HH:MM',
    duration: 'Such as 5m',
    tags: 'Separated by commas',
    names: 'Separated by commas',
  };
  const placeholder = defaultText(field) ?? placeholders[field.kind];
  return { label: field.label, hint: capitalized(field.help), placeholder, choices: choices && ['', ...choices] };
}

/** Edits `schedule`, or creates one. */
export function ScheduleForm({ schedule, input }: { schedule?: Schedule; input?: ScheduleInput }): VNode {
  const [before] = useState<Draft>(() => toDraft(input));
  const [draft, setDraft] = useState(before);
  const [fault, setFault] = useState<ApiError>();
  const [saving, setSaving] = useState(false);
  const queues = useAnswer<QueueList>('queues').data?.queues.map(({ name }) => name);
  const calendars = useAnswer<CalendarList>('calendars').data?.calendars.map(({ name }) => name);
  const startsTask = draft.starts === 'task';
  const workflows = useAnswer<WorkflowList>('workflows', {}, { held: startsTask }).data?.workflows;
  if (!canWrite())
    return <Empty title="This sign-in may only read">Sign in with the other token to change schedules.</Empty>;

  async function save(event: Event): Promise<void> {
    event.preventDefault();
    setSaving(true);
    try {
      const { name } = await (schedule
        ? send<Schedule>('PATCH', `schedules/${encodeURIComponent(schedule.name)}`, toRequest(draft, before))
        : send<Schedule>('POST', 'schedules', toRequest(draft)));
      outcome.value = { text: `Saved ${name}` };
      go(`schedules/${encodeURIComponent(name)}`);
    } catch (error) {
      setFault(error as ApiError);
      setSaving(false);
    }
  }

  const field = (name: string, looks: Looks): VNode => (
    <Field
      key={name}
      {...looks}
      value={draft[name] ?? ''}
      fault={fault?.field === name ? fault.message : undefined}
      onInput={(value) => setDraft((current) => ({ ...current, [name]: value }))}
    />
  );
  const payloadHint = MASKED.test(before.payload)
    ? 'Secrets are masked. Left alone, the payload is kept as it is; to change it, type the secrets in again.'
    : payloadIsHidden(schedule, before)
      ? 'The payload is not text. It is kept unless you type another.'
      : 'JSON, optional';
  return (
    <form class="columns wide-first" onSubmit={save}>
      <div class="stack">
        {schedule?.owner && (
          <p class="callout warn">
            This schedule comes from the ajc.yaml named {schedule.owner}. Applying that file again undoes changes made
            here.
          </p>
        )}
        <div class="card padded fields">
          {!schedule && field('name', { label: 'Name', required: true, hint: 'Letters, digits, - and _' })}
          {field('starts', { label: 'Starts a', choices: ['task', 'workflow'] })}
          {startsTask
            ? field('task_type', {
                label: 'Task type',
                required: true,
                hint: 'It chooses the handler, such as report:daily',
              })
            : field('workflow', { label: 'Workflow', required: true, suggestions: workflows?.map(({ name }) => name) })}
          {field('schedule', {
            label: 'Schedule',
            required: true,
            hint: 'Such as 30 2 * * *, @every 5m or @every 2 weeks; join several with ;',
          })}
          {field('timezone', { label: 'Time zone', placeholder: 'UTC', suggestions: ZONES })}
          {TIMING.map((option) =>
            field(option.http, { ...looksOf(option), suggestions: option.name === 'except' ? calendars : undefined }),
          )}
          {field('queue', {
            label: 'Queue',
            required: true,
            suggestions: queues,
            hint: startsTask ? undefined : "With DEFAULT, the workflow's own",
          })}
          {field('payload', { label: 'Payload', type: 'lines', hint: payloadHint })}
        </div>
        <details
          class="card padded"
          open={schedule !== undefined || POLICIES.some(({ http }) => http === fault?.field)}
        >
          <summary>Retries, limits and policies</summary>
          <div class="fields">{POLICIES.map((option) => field(option.http, looksOf(option)))}</div>
        </details>
      </div>
      <div class="stack sticky">
        <Card title="Preview">
          {draft.schedule.trim() ? (
            <RunPreview draft={draft} />
          ) : (
            <Empty title="No schedule yet">Its next runs appear here as you type.</Empty>
          )}
        </Card>
        {fault && (
          <p class="callout bad">
            <strong>Not saved.</strong> {fault.message}
          </p>
        )}
        <div class="row">
          <button type="submit" class="primary" disabled={saving}>
            {schedule ? 'Save changes' : 'Create schedule'}
          </button>
          <a class="button" href={schedule ? `#/schedules/${encodeURIComponent(schedule.name)}` : '#/schedules'}>
            Discard
          </a>
        </div>
      </div>
    </form>
  );
}

function payloadIsHidden(schedule: Schedule | undefined, draft: Draft): boolean {
  return Boolean(schedule?.payload) && draft.payload === '';
}
