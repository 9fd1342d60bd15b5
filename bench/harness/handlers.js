// The handlers of a measured `ajc worker`.
import { TYPE } from '../systems/index.js';
import { noteStart } from './steps.js';

export default { [TYPE]: async (task) => noteStart(task.id, task.scheduledFor?.getTime()) };
