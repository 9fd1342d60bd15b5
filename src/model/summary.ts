/**
 * What lets a search pass over a stretch of the task stream. A record never changes at its sequence, so a summary can
 * come to name a record that has gone, but can never lack one.
 */
import { bloomOf, mayHave } from '../base/bloom.js';
import { amount, base64, integer, isObject, listOf, Shape, text } from '../base/shape.js';
import { isKsuid } from './id.js';
import { isInState, STATE_FILTERS, type StateFilter } from './standing.js';
import type { TaskRecord } from './task.js';

/** A stream with fewer records is read about as quickly as its summaries would be. */
export const SUMMARIZED_FROM = 5000;
/** This much of a KSUID tells its second, and one task in a million of that second. */
const ID_LENGTH = 9;
const SAMPLES = 4;

/** The sequences above `after`, up to `until`. */
export interface Stretch {
  after: number;
  until: number;
}

/** A checked filter. Times are in milliseconds since 1970. */
export interface Search {
  states: readonly StateFilter[];
  queue?: string;
  type?: string;
  schedule?: string;
  tag?: string;
  id?: string;
  since: number;
  before: number;
}

/** What a search can ask of one record. */
export interface Row {
  sequence: number;
  created: number;
  /** The whole id, or the start of a KSUID followed by `*`. */
  id: string;
  /** Every state filter that it passes, with spaces between. */
  states: string;
  queue: string;
  type: string;
  schedule: string | null;
  tags: string[];
}

export interface Summary extends Stretch {
  count: number;
  /** The least and the greatest of its rows. */
  created: [number, number];
  ids: [string, string];
  /** For each value of `states`, the sequences of a few rows. When one of them has gone, others probably have too. */
  samples: Record<string, number[]>;
  /** A Bloom filter of its rows' words, as base64. */
  words: string;
  /** When the stream had last been written to, at the time of the summary. */
  written: number;
}

export const summaryShape = new Shape<Summary>({
  after: amount,
  until: amount,
  count: amount,
  created: listOf(integer),
  ids: listOf(text),
  samples: (value) => isObject(value) && Object.values(value).every(listOf(amount)),
  words: base64,
  written: integer,
});

export function rowOf({ record, sequence }: { record: TaskRecord; sequence: number }): Row {
  const { id, queue, type, schedule = null, tags = [] } = record;
  const states = STATE_FILTERS.filter((state) => isInState(record, state)).join(' ');
  const start = isKsuid(id) ? `${id.slice(0, ID_LENGTH)}*` : id;
  return { sequence, created: Date.parse(record.created), id: start, states, queue, type, schedule, tags };
}

export function summarize({ after, until }: Stretch, rows: Row[], written: number): Summary {
  const words = new Set<string>();
  const byStates = new Map<string, number[]>();
  for (const { sequence, states, queue, type, schedule, tags } of rows) {
    for (const word of wordsOf(states, queue, type, schedule ?? undefined, tags)) words.add(word);
    if (!byStates.get(states)?.push(sequence)) byStates.set(states, [sequence]);
  }
  const sample = (all: number[]): number[] => all.filter((_, index) => index % Math.ceil(all.length / SAMPLES) === 0);
  const times = rows.map(({ created }) => created).sort((a, b) => a - b);
  const ids = rows.map(({ id }) => id.replace('*', '')).sort();
  return {
    after,
    until,
    count: rows.length,
    created: [times[0] ?? 0, times.at(-1) ?? 0],
    ids: [ids[0] ?? '', ids.at(-1) ?? ''],
    samples: Object.fromEntries(Array.from(byStates, ([states, all]) => [states, sample(all)])),
    words: bloomOf(words).toString('base64'),
    written,
  };
}

/** Each word has the state in it, so that "failed in this queue" passes over the failures of other queues. */
function wordsOf(states: string, queue?: string, type?: string, schedule?: string, tags: string[] = []): string[] {
  const words = tags.map((tag) => `${states}\ntag ${tag}`);
  if (queue !== undefined) words.push(`${states}\nqueue ${queue}`);
  if (type !== undefined) words.push(`${states}\ntype ${type}`);
  if (queue !== undefined && type !== undefined) words.push(`${states}\nboth ${queue} ${type}`);
  if (schedule !== undefined) words.push(`${states}\nschedule ${schedule}`);
  return words;
}

/** False when none of the summary's records matches. */
export function mayHold({ created, ids, samples, words }: Summary, search: Search): boolean {
  const { queue, type, schedule, tag, id, since, before } = search;
  if (created[1] < since || created[0] >= before) return false;
  if (id !== undefined && (ids[0].slice(0, id.length) > id || ids[1] < id.slice(0, ID_LENGTH))) return false;
  const present = Object.keys(samples).filter((states) => passes(states, search));
  const bloom = Buffer.from(present.length > 0 ? words : '', 'base64');
  return present.some((states) =>
    wordsOf(states, queue, type, schedule, tag === undefined ? [] : [tag]).every((word) => mayHave(bloom, word)),
  );
}

/** Exact, but for the part of an id that a row leaves out. */
export function mayMatch(row: Row, search: Search): boolean {
  const { queue, type, schedule, tag, id, since, before } = search;
  return (
    row.created >= since &&
    row.created < before &&
    (queue === undefined || row.queue === queue) &&
    (type === undefined || row.type === type) &&
    (schedule === undefined || row.schedule === schedule) &&
    (tag === undefined || row.tags.includes(tag)) &&
    (id === undefined || row.id.startsWith(row.id.endsWith('*') ? id.slice(0, ID_LENGTH) : id)) &&
    passes(row.states, search)
  );
}

function passes(states: string, search: Search): boolean {
  return search.states.length === 0 || search.states.some((state) => states.split(' ').includes(state));
}

/** A stretch, and the summary of it if there is one. */
export interface Part extends Stretch {
  summary?: Summary;
}

/** Divides a stretch among summaries, which may overlap or leave gaps, lowest first. */
export function partsOf({ after, until }: Stretch, summaries: Summary[]): Part[] {
  const parts: Part[] = [];
  let position = after;
  const extend = (end: number, summary?: Summary): void => {
    if (Math.min(end, until) <= position) return;
    parts.push({ after: position, until: Math.min(end, until), summary });
    position = Math.min(end, until);
  };
  for (const summary of [...summaries].sort((a, b) => a.after - b.after)) {
    extend(summary.after);
    extend(summary.until, summary);
  }
  extend(until);
  return parts;
}
