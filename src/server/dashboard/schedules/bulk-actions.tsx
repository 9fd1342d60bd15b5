import type { VNode } from 'preact';
import type { Schedule, ScheduleChanges } from '../../wire.js';
import type { ActionReport, Question } from '../data/actions.js';
import { send } from '../data/api.js';
import { counted, viewZone } from '../data/format.js';
import { ActionButton } from '../parts/action-button.js';

const UNTIL = 'Until (optional)';

export function pauseQuestion(what: string, verb = `Pause ${what}`): Question {
  return {
    title: `Pause ${what}?`,
    consequence: 'Slots that pass during the pause do not run, then or later.',
    verb,
    input: ['Note (optional)', UNTIL],
    hints: { [UNTIL]: `Such as "in 2h", or "2027-01-05 09:00" in ${viewZone.value}` },
  };
}

/** The body for the answers to `pauseQuestion`. */
export function pauseBody(note = '', until = ''): object {
  return { note, ...(until.trim() && { until, timezone: viewZone.value }) };
}

async function act(verb: string, done: string, body: object): Promise<ActionReport> {
  const { changed, kept_paused, failures } = await send<ScheduleChanges>('POST', `schedules/${verb}`, body);
  const kept = verb === 'pause' ? 'paused already' : 'still paused for another reason';
  const text = [
    `${done} ${counted(changed.length, 'schedule')}`,
    kept_paused.length > 0 && `${kept_paused.length} ${kept}`,
    failures[0] && `${failures.length} failed: ${failures[0].error}`,
  ];
  return { text: text.filter(Boolean).join('; '), failed: failures.length > 0 };
}

const VERBS = [
  { verb: 'Trigger', done: 'Triggered', consequence: 'Each creates one task now.', fits: () => true },
  { verb: 'Pause', done: 'Paused', consequence: '', fits: ({ paused }: Schedule) => !paused },
  { verb: 'Resume', done: 'Resumed', consequence: 'They fire from now on.', fits: ({ paused }: Schedule) => paused },
  {
    verb: 'Delete',
    done: 'Deleted',
    consequence: 'The schedules and their histories are removed for good. Their tasks stay.',
    fits: () => true,
  },
];

/** Offers each action for those of the schedules that it can apply to. */
export function BulkActions({ schedules, onDone }: { schedules: Schedule[]; onDone(): void }): VNode {
  const buttons = VERBS.map(({ verb, done, consequence, fits }) => {
    const names = schedules.filter(fits).map(({ name }) => name);
    const what = counted(names.length, 'schedule');
    const question = {
      title: `${verb} ${what}?`,
      consequence,
      verb: `${verb} ${what}`,
      destructive: verb === 'Delete',
    };
    return (
      names.length > 0 && (
        <ActionButton
          key={verb}
          label={verb}
          question={verb === 'Pause' ? pauseQuestion(what) : question}
          action={async (note, until) => {
            const report = await act(verb.toLowerCase(), done, {
              names,
              ...(verb === 'Pause' && pauseBody(note, until)),
            });
            onDone();
            return report;
          }}
        />
      )
    );
  });
  return <span class="row">{buttons}</span>;
}

/** Pauses or resumes every schedule with a tag and a queue, on every page. */
export function PauseAll({ tag, queue }: { tag?: string; queue?: string }): VNode {
  const body = { all: true, tag: tag || undefined, queue: queue || undefined };
  const what = ['all schedules', tag && `tagged ${tag}`, queue && `in queue ${queue}`].filter(Boolean).join(' ');
  const consequence = 'This undoes "Pause all". A schedule that was paused before that stays paused.';
  return (
    <>
      <ActionButton
        label="Pause all"
        question={pauseQuestion(what, 'Pause all')}
        action={(note, until) => act('pause', 'Paused', { ...body, ...pauseBody(note, until) })}
      />
      <ActionButton
        label="Resume all"
        question={{ title: `Resume ${what}?`, consequence, verb: 'Resume all' }}
        action={() => act('resume', 'Resumed', body)}
      />
    </>
  );
}
