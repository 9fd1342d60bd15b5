/** What running schedulers and workers say of themselves. */
import { describeStall } from '../../base/health.js';
import type { Store } from '../../store/store.js';
import { fault, ok, some, type Verdict } from './finding.js';

const MOST_FINDINGS = 10;

export async function checkDaemons(store: Store): Promise<Verdict[]> {
  const answers = await store.rollCall.ask();
  if (!answers) {
    return [
      { ...ok(`not checked, since this user may not publish on ${store.layout.root}.N.roll-call`), partial: true },
    ];
  }
  // One cause stops several kinds of work, in several processes.
  const byCause = new Map<string, { processes: Set<string>; problem: string; fix: string }>();
  for (const { process, stalls } of answers) {
    for (const stall of stalls) {
      const { cause, queue = '', fix = 'mend what that error names; the process then goes on by itself' } = stall;
      const found = byCause.get(cause + queue) ?? { processes: new Set(), problem: describeStall(stall), fix };
      byCause.set(cause + queue, found);
      found.processes.add(process);
    }
  }
  if (byCause.size === 0) return [ok('no scheduler or worker reports that it is stalled')];
  return [...byCause.values()]
    .slice(0, MOST_FINDINGS)
    .map(({ processes, problem, fix }) => fault(`${some([...processes].sort())} ${problem}`, fix));
}
