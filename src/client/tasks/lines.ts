import { type AjcError, invalid } from '../../base/errors.js';
import { memberText } from '../../base/json-text.js';
import { isObject, parseJson } from '../../base/shape.js';
import type { TaskInput } from '../types.js';

/** One line of a JSON Lines file as a task's input, still to be checked. Its payload is kept as it was written. */
export function taskFromLine(line: string, defaults: Partial<TaskInput>): TaskInput | AjcError {
  const fields = parseJson(line);
  if (!isObject(fields)) {
    const fault = fields === undefined ? 'is not valid JSON' : 'is not a JSON object';
    return invalid(`it ${fault}; write one whole task on each line, as in {"type":"email:new","payload":{}}`, {
      reason: 'invalid_json',
    });
  }
  // An export writes null for an empty column.
  const given: Partial<TaskInput> = Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== null));
  const input = { ...defaults, ...given };
  if ('runAt' in given || 'delay' in given) Object.assign(input, { runAt: given.runAt, delay: given.delay });
  if (input.key === undefined) input.keyMode = given.keyMode;
  if ('payload' in given) input.payload = Buffer.from(memberText(line, 'payload'));
  return input as TaskInput;
}
