import { AjcError } from '../../base/errors.js';

/** A value read from a file, with the line that it starts on. For a member of a map, that is its key's line. */
export type Tree = Scalar | List | Mapping;

export interface Scalar {
  kind: 'scalar';
  line: number;
  value: string | number | boolean | null;
  /** As written, which keeps the zeros of `007` and every digit of a long number. */
  text: string;
}

export interface List {
  kind: 'list';
  line: number;
  items: Tree[];
}

export interface Mapping {
  kind: 'map';
  line: number;
  members: Map<string, Tree>;
}

export function isAbsent(tree: Tree | undefined): tree is undefined | (Scalar & { value: null }) {
  return tree === undefined || (tree.kind === 'scalar' && tree.value === null);
}

/** The same error, opening with its place in a file rather than naming an input's field. `file` is from `describeFile`. */
export function located(file: string, line: number, error: AjcError): AjcError {
  const { code, message, reason } = error;
  return new AjcError(code, `${file}, line ${line}: ${message}`, { reason });
}
