import { isUtf8 } from 'node:buffer';
import { Document, isMap, type Scalar, visit } from 'yaml';
import { parseJson } from '../../base/shape.js';
import { printable } from '../../base/text.js';
import type { PayloadFields, ProjectFile } from './schema.js';
import { literal } from './variables.js';

/** Well inside the limit on a file's nesting. */
const DEEPEST_PAYLOAD = 32;

export interface Comments {
  top?: readonly string[];
  /** By the schedule that they stand above. */
  schedules?: ReadonlyMap<string, readonly string[]>;
  bottom?: readonly string[];
}

/** The text of an ajc.yaml, safe to show in a terminal. */
export function toYaml(file: ProjectFile, comments: Comments = {}): string {
  const document = new Document(withoutEmpty(file), { aliasDuplicateObjects: false, compat: 'yaml-1.1' });
  visit(document, {
    Scalar(_, node) {
      if (typeof node.value === 'string' && needsQuotes(node.value)) node.type = 'QUOTE_DOUBLE';
    },
  });
  const schedules = document.get('schedules');
  for (const pair of isMap<Scalar<string>>(schedules) ? schedules.items : []) {
    pair.key.commentBefore = commentOf(comments.schedules?.get(pair.key.value));
  }
  document.commentBefore = commentOf(comments.top);
  document.comment = commentOf(comments.bottom);
  return escaped(document.toString({ lineWidth: 0, doubleQuotedAsJSON: true, blockQuote: 'literal' }));
}

export function toJsonFile(file: ProjectFile): string {
  // An object would put names that are numbers first, and the order of steps is part of a workflow.
  const plain = (_: string, value: unknown): unknown =>
    value instanceof Map ? new Proxy(Object.fromEntries(value), { ownKeys: () => [...value.keys()] }) : value;
  return escaped(`${JSON.stringify(withoutEmpty(file), plain, 2)}\n`);
}

/** The most readable field that stands for exactly these bytes. */
export function payloadField(bytes: Buffer): PayloadFields {
  if (bytes.length === 0) return {};
  if (!isUtf8(bytes)) return { payloadBase64: bytes.toString('base64') };
  const text = bytes.toString();
  const value = parseJson(text);
  if (value == null || !isWithin(value, DEEPEST_PAYLOAD) || JSON.stringify(value) !== text) {
    return { payloadText: literal(text) };
  }
  return { payload: JSON.parse(text, (_, member: unknown) => (typeof member === 'string' ? literal(member) : member)) };
}

function isWithin(value: unknown, depth: number): boolean {
  if (typeof value !== 'object' || value === null) return true;
  return depth > 0 && Object.values(value).every((member) => isWithin(member, depth - 1));
}

function withoutEmpty(file: ProjectFile): object {
  return Object.fromEntries(Object.entries(file).filter(([, part]) => !(part instanceof Map) || part.size > 0));
}

/** For what only an escape can write, a merge key, and blanks that an editor would trim from a block of text. */
function needsQuotes(text: string): boolean {
  return text === '<<' || escaped(text) !== text || /^\s|[^\S\n]$|\n\n$|\ufeff/.test(text) || /[^\S\n]\n/.test(text);
}

/** The escapes of `printable` are also those of a string in double quotes. */
function escaped(text: string): string {
  return text.split('\n').map(printable).join('\n');
}

function commentOf(lines: readonly string[] = []): string | null {
  return lines.map((line) => ` ${printable(line.replace(/\s+/g, ' ').trim())}`).join('\n') || null;
}
