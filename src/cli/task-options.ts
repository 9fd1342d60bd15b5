/** The options that a task, a schedule and a workflow's run have in common. */
import { Option } from 'commander';
import type { TaskSpec } from '../client/types.js';
import { readBytes, readTextFile } from '../config/read-file.js';
import { PAYLOAD_FORMS, type PayloadForm, payloadFromText } from '../model/payload.js';
import { PRIORITIES, type Priority } from '../model/task.js';
import { usageError } from './errors.js';
import { choiceOption, durationOption, integerOption, listOption } from './options.js';

/** No NATS server takes a larger message. */
const PAYLOAD_FILE = { what: 'payload file', maxBytes: 64 * 1024 * 1024 };

export interface TaskFlags extends Pick<TaskSpec, 'onSuccess' | 'onFailure' | 'followUpQueue'> {
  queue?: string;
  tries?: number;
  deadline?: number;
  timeout?: number;
  priority?: Priority;
  backoff?: string;
  tag?: string[];
}

export function taskOptions(): Option[] {
  return [
    new Option('-q, --queue <name>', 'queue for the task (default: DEFAULT)'),
    integerOption('--tries <count>', 'most tries of the task (default: 10)'),
    durationOption('--deadline <duration>', 'start no try later than this after the task is due'),
    durationOption('--timeout <duration>', "how long one try may run (default: the queue's run time)"),
    choiceOption('--priority <priority>', 'place in the queue', PRIORITIES),
    new Option('--backoff <policy>', 'retry policy: 1m, 10m, 1h, fixed:30s or exponential:1s,max=10m'),
    listOption('--tag <tag>', 'label to filter by; repeat it or use commas'),
    new Option('--on-success <type>', 'once it completes, enqueue a task of this type that carries the outcome'),
    new Option('--on-failure <type>', 'the same, once it has failed for good'),
    new Option('--follow-up-queue <name>', 'queue for those two (default: the same queue)'),
  ];
}

/** Those flags by the library's names. */
export function taskFields(flags: TaskFlags): Omit<TaskSpec, 'type' | 'payload'> & { deadline?: number } {
  const { queue, tries, deadline, timeout, priority, backoff, tag, onSuccess, onFailure, followUpQueue } = flags;
  return {
    queue,
    maxTries: tries,
    deadline,
    timeout,
    priority,
    backoff,
    tags: tag,
    onSuccess,
    onFailure,
    followUpQueue,
  };
}

export interface PayloadFlags {
  payloadAs?: PayloadForm;
  payloadFile?: string;
}

export function payloadOptions(): Option[] {
  return [
    new Option('--payload-file <file>', 'read the payload from a file, or from standard input for -'),
    choiceOption(
      '--payload-as <form>',
      'how to store it; auto keeps JSON and makes other text a JSON string',
      PAYLOAD_FORMS,
    ).env('AJC_PAYLOAD_AS'),
  ];
}

/** The bytes to store for a payload given as `text` or by `--payload-file`; undefined when there is neither. */
export async function readPayload(text: string | undefined, flags: PayloadFlags): Promise<Uint8Array | undefined> {
  const { payloadAs = 'auto', payloadFile } = flags;
  if (payloadFile === undefined) return text === undefined ? undefined : payloadFromText(text, payloadAs);
  if (text !== undefined) throw usageError('a payload and --payload-file were both given; keep one');
  if (payloadAs === 'raw') return readBytes(payloadFile, PAYLOAD_FILE);
  // A .json file that is empty or opens with a comment must not pass for plain text.
  const form = payloadAs === 'auto' && /\.json$/i.test(payloadFile) ? 'json' : payloadAs;
  return payloadFromText((await readTextFile(payloadFile, PAYLOAD_FILE)).replace(/\n$/, ''), form);
}
