import type { VNode } from 'preact';
import type { Task } from '../../wire.js';
import { durationText } from '../data/format.js';
import { Card } from '../parts/card.js';
import { Time } from '../parts/time.js';

export function TaskTries({ task: { try_records = [], state } }: { task: Task }): VNode | null {
  if (try_records.length === 0) return null;
  return (
    <Card title="Tries">
      <ol class="list">
        {try_records.toReversed().map(({ try: number, host, worker, started, duration, stack }, index) => (
          <li key={started}>
            <div class="row spread">
              <span>
                <strong>Try {number}</strong> on <span title={`Worker ${worker}`}>{host}</span>,{' '}
                {duration === undefined
                  ? index === 0 && state === 'active'
                    ? 'running'
                    : 'cut short'
                  : `took ${durationText(duration)}`}
              </span>
              <Time at={started} />
            </div>
            {stack && (
              <details>
                <summary>Stack</summary>
                <pre>{stack}</pre>
              </details>
            )}
          </li>
        ))}
      </ol>
    </Card>
  );
}
