import { existsSync } from 'node:fs';
import { type Command, Option } from 'commander';
import { AjcError } from '../base/errors.js';
import { formatSize, quote } from '../base/text.js';
import type { WorkflowRunInput } from '../client/workflows/types.js';
import { readBytes, readExactText } from '../config/read-file.js';
import { START_FIELDS, TASK_FIELDS } from '../model/fields/task.js';
import { PAYLOAD_FORMS, type PayloadForm, payloadFromText } from '../model/payload.js';
import { usageError } from './errors.js';
import { fieldValues } from './fields.js';
import { choiceOption } from './options.js';
import { note } from './output.js';
import { withStore } from './with-store.js';

const PAYLOAD_FILE = { what: 'payload file', maxBytes: 64 * 1024 * 1024 };
/** Past this size, asking the server is quicker than parsing and encoding a payload only to have it refused. */
const HUGE = 4 * 1024 * 1024;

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
export async function readPayload(
  text: string | undefined,
  flags: PayloadFlags,
  command: Command,
): Promise<Uint8Array | undefined> {
  const { payloadAs = 'auto', payloadFile } = flags;
  if (text?.startsWith('@') && existsSync(text.slice(1))) {
    note(`the payload is the text ${quote(text)}; to read that file, use --payload-file`);
  }
  if (payloadFile === undefined) return text === undefined ? undefined : payloadFromText(text, payloadAs);
  if (text !== undefined) throw usageError('a payload and --payload-file were both given; keep one');
  if (payloadAs === 'raw') {
    const bytes = await readBytes(payloadFile, PAYLOAD_FILE);
    await refuseHuge(bytes.length, command);
    return bytes;
  }
  // A .json file that is empty or opens with a comment must not pass for plain text.
  const form = payloadAs === 'auto' && /\.json$/i.test(payloadFile) ? 'json' : payloadAs;
  const content = (await readExactText(payloadFile, PAYLOAD_FILE)).replace(/\r?\n$/, '');
  await refuseHuge(Buffer.byteLength(content.trim()), command);
  return payloadFromText(content, form);
}

async function refuseHuge(leastBytes: number, command: Command): Promise<void> {
  if (leastBytes <= HUGE) return;
  const maxPayload = await withStore(command, async ({ broker }) => broker.maxPayload);
  const room = (maxPayload * 3) / 4;
  if (leastBytes <= room) return;
  const server = `the server's max_payload is ${formatSize(maxPayload)}, and payloads are stored as base64`;
  const message = `the payload is too big: ${formatSize(leastBytes)}, where less than ${formatSize(room)} fits (${server})`;
  throw new AjcError('payload_too_large', message, { field: 'payload' });
}

/** What the flags say of a task or a run that is started now. */
export async function startValues(
  payload: string | undefined,
  flags: PayloadFlags,
  command: Command,
): Promise<WorkflowRunInput> {
  const { deadline, maxTries, ...values } = { ...fieldValues(TASK_FIELDS, flags), ...fieldValues(START_FIELDS, flags) };
  // To the Go tool, a deadline of 0s is none, and 0 tries are the default. In a record, 0 tries are unlimited.
  return {
    ...values,
    deadline: deadline || undefined,
    maxTries: maxTries || undefined,
    payload: await readPayload(payload, flags, command),
  };
}
