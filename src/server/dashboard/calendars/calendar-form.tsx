import type { ComponentProps, VNode } from 'preact';
import { useId, useState } from 'preact/hooks';
import type { Calendar } from '../../wire.js';
import { outcome } from '../data/actions.js';
import { type ApiError, canWrite, send } from '../data/api.js';
import { go } from '../data/route.js';
import { useAnswer } from '../data/use-answer.js';
import { Field } from '../parts/field.js';
import { Loaded } from '../parts/loaded.js';
import { Page } from '../parts/page.js';

type Draft = Record<'name' | 'dates' | 'windows' | 'timezone', string>;

const linesOf = (text: string): string[] => text.split('\n').flatMap((line) => line.trim() || []);

function toDraft({ name = '', dates = [], windows = [], timezone = '' }: Partial<Calendar> = {}): Draft {
  return { name, dates: dates.join('\n'), windows: windows.join('\n'), timezone };
}

/** Only what differs, so that what somebody else added meanwhile stays. */
function toChanges(draft: Draft, before: Draft, ics?: string): object {
  const onlyIn = (one: Draft, other: Draft, field: keyof Draft): string[] => {
    const known = new Set(linesOf(other[field]));
    return linesOf(one[field]).filter((line) => !known.has(line));
  };
  return {
    add: { dates: onlyIn(draft, before, 'dates'), windows: onlyIn(draft, before, 'windows'), ics },
    remove: [...onlyIn(before, draft, 'dates'), ...onlyIn(before, draft, 'windows')],
    timezone: draft.timezone === before.timezone ? undefined : draft.timezone.trim() || null,
  };
}

/** Shows and edits the calendar of that name, or creates one. */
export function CalendarPage({ name }: { name?: string }): VNode {
  return <Page title={name ?? 'New calendar'}>{name ? <Existing name={name} /> : <CalendarForm />}</Page>;
}

function Existing({ name }: { name: string }): VNode {
  return (
    <Loaded answer={useAnswer<Calendar>(`calendars/${name}`)}>
      {(calendar) => <CalendarForm calendar={calendar} />}
    </Loaded>
  );
}

function IcsField({ onChoose, fault }: { onChoose(file?: File): void; fault?: string }): VNode {
  const id = useId();
  return (
    <div class="field lines">
      <label for={id}>iCalendar file</label>
      <input
        id={id}
        type="file"
        accept=".ics,text/calendar"
        aria-invalid={fault !== undefined}
        aria-describedby={`${id}-note`}
        onChange={(event) => onChoose(event.currentTarget.files?.[0])}
      />
      <small id={`${id}-note`} class={fault && 'fault'} role={fault ? 'alert' : undefined}>
        {fault ?? 'Optional. When you save, the events of this .ics file are added to the dates'}
      </small>
    </div>
  );
}

function CalendarForm({ calendar }: { calendar?: Calendar }): VNode {
  const [before] = useState(() => toDraft(calendar));
  const [draft, setDraft] = useState(before);
  const [file, setFile] = useState<File>();
  const [fault, setFault] = useState<ApiError>();

  async function save(event: Event): Promise<void> {
    event.preventDefault();
    const content = {
      dates: linesOf(draft.dates),
      windows: linesOf(draft.windows),
      timezone: draft.timezone.trim() || undefined,
    };
    try {
      const ics = await file?.text();
      const { name } = await (calendar
        ? send<Calendar>('PATCH', `calendars/${calendar.name}`, toChanges(draft, before, ics))
        : send<Calendar>('POST', 'calendars', { name: draft.name.trim(), ...content, ics }));
      outcome.value = { text: `Saved ${name}` };
      go('calendars');
    } catch (error) {
      setFault(error as ApiError);
    }
  }

  const field = (name: keyof Draft, looks: Omit<ComponentProps<typeof Field>, 'value' | 'onInput'>): VNode => (
    <Field
      {...looks}
      value={draft[name]}
      fault={fault?.field === name ? fault.message : undefined}
      onInput={(value) => setDraft((current) => ({ ...current, [name]: value }))}
    />
  );
  return (
    <form class="stack" onSubmit={save}>
      {calendar?.owner && (
        <p class="callout warn">
          This calendar comes from the ajc.yaml named {calendar.owner}. Applying that file again undoes changes made
          here.
        </p>
      )}
      <fieldset class="card padded fields" disabled={!canWrite()}>
        {!calendar && field('name', { label: 'Name', required: true, hint: 'Letters, digits, - and _' })}
        {field('timezone', {
          label: 'Time zone',
          placeholder: 'That of each schedule',
          suggestions: Intl.supportedValuesOf('timeZone'),
        })}
        <IcsField onChoose={setFile} fault={fault?.field === 'ics' ? fault.message : undefined} />
        {field('dates', {
          label: 'Dates',
          type: 'lines',
          hint: 'One on each line, such as 2027-01-01 or 2027-12-24..2027-12-31',
        })}
        {field('windows', {
          label: 'Windows',
          type: 'lines',
          hint: 'What recurs, one on each line, such as sat,sun or 12-25 or mon-fri 18:00-08:00',
        })}
      </fieldset>
      {fault && (
        <p class="callout bad">
          <strong>Not saved.</strong> {fault.message}
        </p>
      )}
      {canWrite() && (
        <div class="row">
          <button type="submit" class="primary">
            {calendar ? 'Save changes' : 'Create calendar'}
          </button>
          <a class="button" href="#/calendars">
            Discard
          </a>
        </div>
      )}
    </form>
  );
}
