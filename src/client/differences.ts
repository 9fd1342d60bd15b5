/** How two definitions differ, fit to show. */
import { maskText } from '../base/mask.js';
import { formatSize } from '../base/text.js';
import type { FileEntry } from '../config/project/entry.js';
import type { TaskDefaults } from '../model/task.js';

export interface Difference {
  field: string;
  from?: string;
  to?: string;
}

/** `entry` tells which fields took their values from secret variables. */
export function differences(before: object, after: object, entry?: FileEntry): Difference[] {
  const [earlier, later] = [new Map(Object.entries(before)), new Map(Object.entries(after))];
  const show = (field: string, value: unknown): string | undefined =>
    value === undefined ? undefined : maskText(entry?.secretIn(field) ? '[masked]' : String(value));
  return [...new Set([...later.keys(), ...earlier.keys()])]
    .filter((field) => JSON.stringify(later.get(field)) !== JSON.stringify(earlier.get(field)))
    .map((field) => ({ field, from: show(field, earlier.get(field)), to: show(field, later.get(field)) }));
}

/** Any part of a stored payload may have come from a variable, so only its size is shown. */
export function payloadDifference(before: TaskDefaults, after: TaskDefaults): Difference[] {
  if ((before.payload || null) === (after.payload || null)) return [];
  const size = ({ payload }: TaskDefaults): string | undefined =>
    payload ? formatSize(Buffer.byteLength(payload, 'base64')) : undefined;
  return [{ field: 'payload', from: size(before), to: size(after) }];
}
