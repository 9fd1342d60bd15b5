import { useEffect, useRef, useState } from 'preact/hooks';
import { outcome } from './actions.js';
import { type ApiError, type Query, read, withQuery } from './api.js';
import { revision } from './live.js';

export interface Answer<Data> {
  data?: Data;
  error?: ApiError;
  /** The data answers an earlier query, and stays until the present one is answered. */
  stale?: boolean;
}

interface Pace<Data> {
  held?: boolean;
  /** For a costly read: for how many milliseconds after this answer only an action of the viewer's leads to another. */
  rest?(data: Data): number;
}

/** Waits that long, or until an action has had its outcome since `before`. */
function pause(milliseconds: number, before: unknown): Promise<void> {
  let stop = (): void => {};
  return new Promise<void>((resolve) => {
    setTimeout(resolve, milliseconds);
    stop = outcome.subscribe((latest) => latest && latest !== before && resolve());
  }).then(() => stop());
}

/** Reads a path, and again after changes unless `held`. One request runs at a time, and the newest wish comes last. */
export function useAnswer<Data>(
  path: string,
  query: Query = {},
  { held = false, rest }: Pace<Data> = {},
): Answer<Data> {
  const [answer, setAnswer] = useState<Answer<Data> & { url?: string }>({});
  const url = withQuery(path, query);
  const work = useRef<{ busy: boolean; wanted?: { url: string; read(): Promise<Data> }; held: boolean }>({
    busy: false,
    held,
  }).current;
  work.held = held;

  async function catchUp(): Promise<void> {
    work.busy = true;
    while (work.wanted) {
      const request = work.wanted;
      work.wanted = undefined;
      try {
        const before = outcome.peek();
        const data = await request.read();
        if (!work.held) setAnswer({ data, url: request.url });
        if (rest) await pause(rest(data), before);
      } catch (caught) {
        const error = caught as ApiError;
        // Through an outage the last answer stays on the page.
        setAnswer(({ data }) => ({ error, data: error.status === 400 || error.status === 404 ? undefined : data }));
      }
    }
    work.busy = false;
  }

  useEffect(() => {
    work.wanted = held ? undefined : { url, read: () => read<Data>(path, query) };
    if (!work.busy) void catchUp();
    return () => {
      work.wanted = undefined;
    };
  }, [url, revision.value, held]);
  return { ...answer, stale: answer.url !== url };
}
