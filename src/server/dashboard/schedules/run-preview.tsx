import type { VNode } from 'preact';
import type { Preview } from '../../wire.js';
import { useAnswer } from '../data/use-answer.js';
import type { Draft } from './draft.js';
import { NextRuns } from './next-runs.js';

export function RunPreview({ draft }: { draft: Draft }): VNode {
  const { schedule, name, timezone, start_at, except, on_except } = draft;
  const given = Object.entries({ schedule, name, timezone, start: start_at, except, on_except });
  const { data, error } = useAnswer<Preview>(
    'preview',
    Object.fromEntries(given.map(([key, text]) => [key, text?.trim()])),
  );
  return (
    <>
      <p class={`padded ${error ? 'fault' : ''}`} aria-live="polite">
        {error?.message ?? <strong>{data?.description}</strong>}
      </p>
      {data?.warning && !error && (
        <p class="callout warn" role="status">
          {data.warning}
        </p>
      )}
      {data && !error && <NextRuns times={data.next_runs} zone={data.timezone} />}
    </>
  );
}
