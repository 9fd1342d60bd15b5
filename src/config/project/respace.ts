/** Turns the tabs and no-break spaces that indent YAML into spaces, and leaves alone those that are part of a value. */

const BLOCK_HEADER = /(?:^|[:-][ \t]+|^[ \t]+)(?:[&!]\S*[ \t]+)*[|>][+-]?([1-9]?)[+-]?[ \t]*(?:#.*)?$/;
const QUOTED_OR_SEPARATOR = /(?<![^\s[{,:])(?:"(?:[^"\\]|\\.)*"|'[^']*')|[:-]\u00a0/g;

/** A block of text, as after `|`. */
interface Block {
  /** The column of the key that it belongs to. */
  parent: number;
  /** The column at which its text begins, once that is known. */
  column?: number;
}

/** `width` is the distance between tab stops. */
export function respace(source: string, width: number): string {
  let block: Block | undefined;
  const lines = source.split('\n').map((line) => {
    const [column, rest] = indentOf(line, width);
    if (block && (rest === '' || column > block.parent)) {
      const spaces = line.search(/[^ ]|$/);
      // Where spaces alone indent the block, a tab after them is text.
      if (rest !== '') block.column ??= spaces > block.parent ? spaces : column;
      const [indent, text] = indentOf(line, width, block.column ?? 0);
      return block.column === undefined ? '' : ' '.repeat(indent) + text;
    }
    const plain = rest.replace(QUOTED_OR_SEPARATOR, (found) => (/^["']/.test(found) ? found : `${found[0]} `));
    const header = plain.startsWith('#') ? null : BLOCK_HEADER.exec(plain);
    const parent = column + (/^(?:- +)+(?=.*:\s)/.exec(plain)?.[0].length ?? 0);
    block = header ? { parent, column: header[1] ? parent + Number(header[1]) : undefined } : undefined;
    return ' '.repeat(column) + plain;
  });
  return lines.join('\n');
}

/** The column that a line's leading blanks reach, taking none from `limit` on, and the rest of the line. */
function indentOf(line: string, width: number, limit = Infinity): [column: number, rest: string] {
  let [column, index] = [0, 0];
  for (; column < limit && /[ \t\u00a0]/.test(line.charAt(index)); index++) {
    column += line[index] === '\t' ? width - (column % width) : 1;
  }
  return [column, line.slice(index)];
}
