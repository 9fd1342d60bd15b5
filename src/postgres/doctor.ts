import { formatDuration, MINUTE, SECOND } from '../base/duration.js';
import { AjcError, hasCode } from '../base/errors.js';
import { some } from '../base/text.js';
import { type Finding, fault, ok, type Verdict, warning } from '../client/doctor/finding.js';
import { readAddress } from './address.js';
import { countRows, type QueueBacklog } from './backlog.js';
import { Session } from './session.js';
import { requireSchema } from './version.js';

/** A relay takes a row within moments. */
const LONGEST_WAIT = MINUTE;

/**
 * What `ajc doctor` finds in the outbox. Without `url` the variables name the database. They may be there for another
 * program, so then a database that is out of reach is only a warning, and one with no outbox is in order.
 */
export async function checkOutbox(url: string | undefined): Promise<Finding[]> {
  let session: Session | undefined;
  let verdicts: Verdict[];
  try {
    session = await Session.open(await readAddress(url), 10 * SECOND);
    await requireSchema(session);
    verdicts = judge(await countRows(session));
  } catch (error) {
    if (!(error instanceof AjcError)) throw error;
    const isUnused = url === undefined && session !== undefined && hasCode(error, 'not_found');
    const unchecked = url === undefined ? warning : fault;
    verdicts = isUnused
      ? [ok('the database has no outbox')]
      : [unchecked(`could not be checked: ${error.message}`, 'mend that, until "ajc postgres status" answers')];
  } finally {
    await session?.close();
  }
  return verdicts.map((verdict) => ({ check: 'outbox', ...verdict }));
}

function judge(queues: QueueBacklog[]): Verdict[] {
  const verdicts: Verdict[] = [];
  const stuck = queues.filter(({ oldest_ms }) => oldest_ms > LONGEST_WAIT);
  if (stuck.length > 0) {
    const age = stuck.reduce((oldest, { oldest_ms }) => Math.max(oldest, oldest_ms), 0);
    const message = `rows for ${some(stuck.map(({ queue }) => queue))} have waited up to ${formatDuration(age - (age % SECOND))}`;
    verdicts.push(
      fault(message, 'start "ajc postgres relay", or read its log for a queue that is full or out of reach'),
    );
  }
  const aside = queues.reduce((sum, { set_aside }) => sum + set_aside, 0);
  if (aside > 0) {
    const fix = '"ajc postgres status" gives the reasons, and "ajc postgres put-back" returns the rows';
    verdicts.push(fault(`${aside} row(s) could not become tasks, and are set aside`, fix));
  }
  return verdicts.length > 0 ? verdicts : [ok('no row has waited for over a minute, and none is set aside')];
}
