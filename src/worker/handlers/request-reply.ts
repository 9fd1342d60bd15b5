import { formatInstant } from '../../base/clock.js';
import { SECOND } from '../../base/duration.js';
import { type Handler, TerminateTask } from '../../model/handler.js';
import { checkName } from '../../model/names.js';
import { handlerSubject } from '../../store/layout.js';
import { CappedOutput } from './output.js';
import { asTryContext, recordText } from './try-context.js';

/** The service is told of an earlier deadline, so that its answer arrives before the real one. */
const DEADLINE_MARGIN = 2 * SECOND;

/**
 * Hands each task to a service listening on `CHORIA_AJ.H.T.<type>`, or in a namespace on `AJC_<namespace>.H.T.<type>`.
 * `type` is the type it is registered under.
 */
export function requestReplyHandler(type: string): Handler {
  const name = type === '' ? 'catchall' : checkName(type, 'task type', 'type');
  return async (_task, handlerContext) => {
    const context = asTryContext(handlerContext, 'request-reply');
    const subject = handlerSubject(context.namespace, name);
    const reply = await context.request(subject, recordText(context), {
      'AJ-Content-Type': 'application/x-asyncjobs-task+json',
      'AJ-Handler-Deadline': formatInstant(Math.floor((context.expiresAt - DEADLINE_MARGIN) / SECOND) * SECOND),
    });
    const termination = reply.header('AJ-Terminate');
    const failure = termination || reply.header('AJ-Error');
    if (!failure) return Buffer.from(reply.body).toString('base64');
    if (reply.body.length > 0) context.keepOutput({ text: new CappedOutput().add(reply.body).text() });
    throw termination ? new TerminateTask(termination) : new Error(failure);
  };
}
