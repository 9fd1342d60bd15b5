// Shows that the guard of the public types can fail, on small packages that the compiler reads as it reads ajc.
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { tempDirectory } from '../support/temp.js';
import { compareTypes } from './surfaces/compare-types.js';
import { readTypes, type Types } from './surfaces/read-types.js';

const RELEASED = `
export type State = 'new' | 'done';
export interface Input<Payload = unknown> { type: string; queue?: string; delay?: string | number; tags?: readonly string[]; payload?: Payload }
export interface Job { id: string; state: State; error?: string; parent?: Job }
export interface Logger { info(line: string): void }
export interface Jobs {
  add(input: Input, logger?: Logger): Promise<Job>;
  work(handler: (job: Job) => unknown): void;
}
export declare function open(): Jobs;
export declare class Stop extends Error { constructor(message?: string) }
`;

/** A replacement in the declarations, and the difference that it must give, if any. */
const CASES: [name: string, from: string, to: string, difference?: string][] = [
  ['a removed function', 'export declare function open(): Jobs;', '', 'open is gone'],
  ['a type that is not exported', 'export interface Logger', 'export {}; interface Logger', 'type ajc Logger is gone'],
  ['a removed method', 'work(', 'run(', 'open().work is gone'],
  ['a removed optional input', 'queue?: string;', '', 'add(1).queue is gone'],
  ['a removed optional output', 'error?: string;', '', 'add().error is gone'],
  ['a removed state', " | 'done'", '', 'state lost "done"'],
  ['a removed parameter', ', logger?: Logger', '', 'add() lost a parameter'],
  ['a removed base class', 'extends Error', '', 'Stop() lost Error'],
  ['a type parameter without its default', 'Payload = unknown', 'Payload', 'became ajc Input<T>'],
  ['a narrowed input', 'string | number', 'string', 'delay lost number'],
  ['an input narrowed to choices', 'type: string', "type: 'a' | 'b'", 'type lost string'],
  ['an input that must be mutable', 'readonly string[]', 'string[]', 'tags lost ReadonlyArray'],
  ['an input made required', 'queue?:', 'queue:', 'queue is required'],
  ['a parameter made required', 'logger?:', 'logger:', 'add() needs another argument'],
  ['a further method for users to supply', 'info(line', 'warn(): void; info(line', 'warn is required'],
  ['an output made optional', 'id: string', 'id?: string', 'id may be missing'],
  ['an output that may be null', 'id: string', 'id: string | null', 'id may also be null'],
  ['less for a callback', '(job: Job)', "(job: Omit<Job, 'id'>)", 'work(1)(1).id is gone'],
  ['an added optional input', 'queue?: string;', 'queue?: string; more?: number;'],
  ['a widened input', 'type: string', 'type: string | string[]'],
  ['an added output', 'id: string;', 'id: string; more: number;'],
  ['an added state', "'done'", "'done' | 'paused'"],
  ['an added method', 'work(', 'more(): void; work('],
  ['an added optional parameter', 'open()', 'open(url?: string)'],
  ['an interface written as an intersection', 'interface Job { id: string;', 'type Job = { id: string } & {'],
];

let all: Types;
beforeAll(() => {
  const sources = [RELEASED, ...CASES.map(([, from, to]) => RELEASED.replace(from, to))];
  const directory = tempDirectory(Object.fromEntries(sources.map((source, index) => [`${index}.d.ts`, source])));
  all = readTypes(Object.fromEntries(sources.map((_, index) => [index, join(directory, `${index}.d.ts`)])));
});

/** One of the packages, which were all read at once because starting the compiler takes the time. */
function version(index: number): Types {
  const own = (table: object) =>
    Object.fromEntries(
      Object.entries(table).flatMap(([name, shape]) =>
        name.startsWith(`${index} `) ? [[name.replace(/^\d+/, 'ajc'), shape]] : [],
      ),
    );
  return { types: own(all.types), values: own(all.values), named: all.named };
}

for (const [index, [name, from, , difference]] of CASES.entries()) {
  test(`${name} ${difference ? 'fails' : 'passes'}`, () => {
    expect(RELEASED).toContain(from);
    const found = compareTypes(version(0), version(index + 1));
    if (difference) expect(found).toContainEqual(expect.stringContaining(difference));
    else expect(found).toEqual([]);
  });
}
