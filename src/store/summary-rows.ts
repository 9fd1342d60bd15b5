/** The stored form of a summary's rows: a column for each field, compressed. */
import { deflateSync, inflateSync } from 'node:zlib';
import type { Row } from '../model/summary.js';

/** The distinct values, and for each row the index of its own. */
type Column<T> = [values: T[], indexes: number[]];

interface Table {
  /** Each is the difference from the row before. */
  sequence: number[];
  created: number[];
  id: string;
  states: Column<string>;
  queue: Column<string>;
  type: Column<string>;
  schedule: Column<string | null>;
  tags: Column<string[]>;
}

export function packRows(rows: Row[]): string {
  const steps = (field: 'sequence' | 'created'): number[] =>
    rows.map((row, index) => row[field] - (rows[index - 1]?.[field] ?? 0));
  const column = <Field extends keyof Row>(field: Field): Column<Row[Field]> => {
    const values: Row[Field][] = [];
    const known = new Map<unknown, number>();
    const indexes = rows.map(({ [field]: value }) => {
      const key = field === 'tags' ? JSON.stringify(value) : value;
      if (!known.has(key)) known.set(key, values.push(value) - 1);
      return known.get(key) ?? 0;
    });
    return [values, indexes];
  };
  const table: Table = {
    sequence: steps('sequence'),
    created: steps('created'),
    id: rows.map(({ id }) => id).join(' '),
    states: column('states'),
    queue: column('queue'),
    type: column('type'),
    schedule: column('schedule'),
    tags: column('tags'),
  };
  return deflateSync(JSON.stringify(table)).toString('base64');
}

/** Undefined for anything that `packRows` did not make. */
export function unpackRows(packed: string): Row[] | undefined {
  try {
    const table = JSON.parse(inflateSync(Buffer.from(packed, 'base64')).toString()) as Table;
    const cell = <T>(column: Column<T>, index: number): T => column[0][column[1][index] ?? 0] as T;
    const ids = table.id.split(' ');
    let [sequence, created] = [0, 0];
    return table.sequence.map((step, index) => {
      sequence += step;
      created += table.created[index] ?? 0;
      return {
        sequence,
        created,
        id: ids[index] ?? '',
        states: cell(table.states, index),
        queue: cell(table.queue, index),
        type: cell(table.type, index),
        schedule: cell(table.schedule, index),
        tags: cell(table.tags, index),
      };
    });
  } catch {
    return undefined;
  }
}
