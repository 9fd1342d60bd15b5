import type { VNode } from 'preact';
import type { Preview } from '../../wire.js';
import { useAnswer } from '../data/use-answer.js';
import type { Draft } from './draft.js';
import { NextRuns } from './next-runs.js';

export function RunPreview({ draft: { name, schedule, timezone } }: { draft: Draft }): VNode {
  const { data, error } = useAnswer<Preview>('preview', { schedule, name: name.trim(), timezone: timezone.trim() });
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
