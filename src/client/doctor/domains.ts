/**
 * A JetStream domain keeps its API and its buckets to itself, but not the subjects of its streams. So a hub and a leaf
 * node in one account, each with ajc's streams, both store and run every task.
 */

import { sleep } from '../../base/clock.js';
import { SECOND } from '../../base/duration.js';
import { type AjcError, hasCode } from '../../base/errors.js';
import { isObject, parseJson } from '../../base/shape.js';
import type { Message } from '../../store/nats/message.js';
import type { Store } from '../../store/store.js';
import { fault, ok, type Verdict } from './finding.js';

/** Nothing says that the last answer has come. A server with a domain probably has a distant peer, so it gets longer. */
const WAIT = { withDomain: SECOND, withoutDomain: SECOND / 4 };

/** Every stream refuses a write that expects another, and says so. */
const REFUSED = { 'Nats-Expected-Stream': 'AJC-NO-SUCH-STREAM' };

export async function checkDomains(store: Store): Promise<Verdict[]> {
  const { layout, broker } = store;
  let streams: number;
  try {
    streams = await countTaskStreams(store);
  } catch (error) {
    if (!hasCode(error, 'unauthorized')) throw error;
    return [{ ...ok(`not checked, since this user may not publish on ${layout.probe}`), partial: true }];
  }
  if (streams < 2) return [ok('no other JetStream domain stores these tasks')];
  const { domain } = broker.server;
  const here = domain ? ` (this server's is ${domain})` : '';
  const subjects = `["${layout.root}.>"]`;
  return [
    fault(
      `${streams} JetStream domains${here} each store every task on ${layout.root}.>, and so run each other's tasks`,
      `set deny_exports: ${subjects} and deny_imports: ${subjects} on the leaf node's remote; or move one side to a namespace of its own, and then delete that side's ${layout.root}_* streams`,
    ),
  ];
}

/** How many streams answer a write to the subjects of tasks. Nothing is stored. */
async function countTaskStreams({ broker, layout }: Store): Promise<number> {
  let refusals = 0;
  let failure: AjcError | undefined;
  const count = ({ text }: Message): void => {
    const answer = parseJson(text);
    if (isObject(answer) && 'error' in answer) refusals++;
  };
  const refused = (error: AjcError): void => {
    failure = error;
  };
  const subscription = broker.requestMany(layout.probe, '', count, refused, REFUSED);
  try {
    await sleep(broker.clock, broker.server.domain ? WAIT.withDomain : WAIT.withoutDomain);
    if (failure) throw failure;
    return refusals;
  } finally {
    subscription.close();
  }
}
