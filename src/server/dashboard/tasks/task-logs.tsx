import type { ComponentChildren, VNode } from 'preact';
import { useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { LogPage } from '../../wire.js';
import { read } from '../data/api.js';
import { timeText } from '../data/format.js';
import { Badge } from '../parts/badge.js';
import { Card } from '../parts/card.js';

type Line = LogPage['lines'][number];

const LOOK_INTERVAL = 400;
const MOST_SHOWN = 2000;

interface Shown {
  lines: Line[];
  /** How many earlier lines are not shown. */
  omitted: number;
}

/** Adds lines, joining each to an unfinished one of the same source. */
function extended({ lines: before, omitted }: Shown, added: Line[]): Shown {
  const lines = [...before];
  for (const line of added) {
    const last = lines.at(-1);
    const continues = last?.partial && last.source === line.source && last.try_started === line.try_started;
    if (continues) lines[lines.length - 1] = { ...line, time: last.time, text: last.text + line.text };
    else lines.push(line);
  }
  return { lines: lines.slice(-MOST_SHOWN), omitted: omitted + Math.max(0, lines.length - MOST_SHOWN) };
}

/** Reads a task's logs, and goes on reading while it runs. `round` changes when the task may have started again. */
function useLogs(id: string, round: string): Shown & { ended: boolean } {
  const [shown, setShown] = useState<Shown>({ lines: [], omitted: 0 });
  const [ended, setEnded] = useState(true);
  const cursor = useRef('0');
  useEffect(() => {
    let stopped = false;
    async function follow(): Promise<void> {
      while (!stopped) {
        const after = cursor.current;
        const asked = document.hidden ? undefined : read<LogPage>(`tasks/${id}/logs`, { cursor: after });
        const page = await asked?.catch(() => undefined);
        if (stopped) return;
        if (page) {
          cursor.current = page.next_cursor;
          if (page.lines.length > 0)
            setShown((before) => extended(after === '0' ? { lines: [], omitted: 0 } : before, page.lines));
          setEnded(page.ended);
        }
        if (page?.ended) return;
        if (!page?.more) await new Promise((resolve) => setTimeout(resolve, LOOK_INTERVAL));
      }
    }
    void follow();
    return () => {
      stopped = true;
    };
  }, [round]);
  return { ...shown, ended };
}

interface Props {
  id: string;
  round: string;
  title?: string;
  /** How the task ended, such as its exit code. */
  ending?: ComponentChildren;
}

export function TaskLogs({ id, round, title = 'Logs', ending }: Props): VNode {
  const { lines, omitted, ended } = useLogs(id, round);
  const box = useRef<HTMLDivElement>(null);
  // It follows the end, unless the viewer has scrolled up to read.
  const atEnd = useRef(true);
  useLayoutEffect(() => {
    if (atEnd.current) box.current?.scrollTo(0, box.current.scrollHeight);
  }, [lines]);
  const severalTries = lines[0]?.try_started !== lines.at(-1)?.try_started;
  return (
    <Card title={title} aside={ended ? <span class="muted">{ending}</span> : <Badge tone="busy" label="following" />}>
      {lines.length === 0 ? (
        <p class="padded muted">{ended ? 'It printed nothing.' : 'It has printed nothing yet.'}</p>
      ) : (
        <div
          class="log"
          role="log"
          ref={box}
          onScroll={({ currentTarget: { scrollTop, scrollHeight, clientHeight } }) => {
            atEnd.current = scrollTop + clientHeight > scrollHeight - 20;
          }}
        >
          {omitted > 0 && (
            <p class="muted">{`${omitted} earlier lines are left out; "ajc task logs ${id}" has them.`}</p>
          )}
          {lines.map((line, index) => (
            <div key={omitted + index}>
              {severalTries && line.try_started !== lines[index - 1]?.try_started && <h3>Try {line.try}</h3>}
              <div class={`line ${line.source}`}>
                <time dateTime={line.time}>{timeText(line.time, 'second')}</time>
                <span class="source">{line.source}</span>
                <span class="text">{line.text.split('\r').findLast(Boolean)}</span>
              </div>
            </div>
          ))}
        </div>
      )}
    </Card>
  );
}
