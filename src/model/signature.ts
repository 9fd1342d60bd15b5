import { type KeyObject, sign, verify } from 'node:crypto';
import { AjcError } from '../base/errors.js';
import { DEFAULT_MAX_TRIES, type FollowUps, type TaskRecord } from './task.js';

export type SigningKey = KeyObject | undefined;

function unixNanoseconds(time: string): bigint {
  const fraction = /\.(\d+)/.exec(time)?.[1] ?? '';
  const seconds = BigInt(Math.floor(Date.parse(time) / 1000));
  return seconds * 1_000_000_000n + BigInt(fraction.padEnd(9, '0').slice(0, 9));
}

/** A follow-up is signed before its payload is known. No task's bytes can equal these, as no id holds a space. */
function followUpBytes(follows: string, queue: string, type: string, maxTries: number): Buffer {
  return Buffer.from(['follow-up', follows, queue, type, maxTries].join(' '));
}

function signedBytes(task: TaskRecord): Buffer {
  if (task.follows !== undefined) return followUpBytes(task.follows, task.queue, task.type, task.max_tries);
  const deadline = task.deadline === undefined ? 0n : unixNanoseconds(task.deadline);
  const parts = [task.id, task.queue, task.type, task.max_tries, unixNanoseconds(task.created), deadline, task.payload];
  return Buffer.from(parts.join(':'));
}

/** The record with its signature and those of its follow-ups, or unchanged when there is no key. */
export function signTask(task: TaskRecord, key: SigningKey): TaskRecord {
  if (!key) return task;
  const { id, queue, follow_ups: unsigned } = task;
  const signatureOf = (bytes: Buffer): string => sign(null, bytes, key).toString('hex');
  const signed = (followUp: FollowUps['success']): FollowUps['success'] =>
    followUp && {
      type: followUp.type,
      signature: signatureOf(followUpBytes(id, unsigned?.queue ?? queue, followUp.type, DEFAULT_MAX_TRIES)),
    };
  const follow_ups = unsigned && { ...unsigned, success: signed(unsigned.success), failure: signed(unsigned.failure) };
  return { ...task, signature: signatureOf(signedBytes(task)), follow_ups };
}

/** Why the record fails verification. Without a key nothing does. */
export function signatureFault(task: TaskRecord, key: KeyObject | undefined): AjcError | undefined {
  if (!key) return undefined;
  if (!task.signature) return new AjcError('signature_required', `task ${task.id} is not signed`);
  if (verify(null, signedBytes(task), key, Buffer.from(task.signature, 'hex'))) return undefined;
  return new AjcError('signature_invalid', `the signature of task ${task.id} does not match the verifying key`);
}
