/** As much of a shell's reading of a line as an import needs. Nothing here runs one. */

/** What a shell has opened and not yet closed. */
export type Opening = "'" | '"' | '`' | '$(' | '(' | '#';

const PIECE = /\\.|\$\(|['"`()\n]|(?<![^\s;&|(])#/gs;
const WORD = /(?:'[^']*'|"(?:\\.|[^"\\])*"|`[^`]*`|\$\([^()]*\)|\\.|[^\s'"`;&|()<>\\])+/;
const TOKEN = new RegExp(`(\\d?[<>]+&?\\s*)?(${WORD.source})|[;&|()\\n]`, 'gs');

/** Follows the quotes of a script that is given to it in parts. */
export class Quoting {
  private readonly stack: Opening[] = [];

  /** The innermost opening at the end of what has been read. */
  get open(): Opening | undefined {
    return this.stack.at(-1);
  }

  read(text: string): this {
    // A backslash escapes nothing in single quotes or a comment, so there only its second character counts.
    for (const [piece] of text.matchAll(PIECE)) {
      const { open } = this;
      if (open === "'" || open === '#') {
        if (piece.endsWith(open === '#' ? '\n' : open)) this.stack.pop();
      } else if (piece === open && piece !== '(' && piece !== '$(') this.stack.pop();
      else if (piece === '$(' || piece === '`') this.stack.push(piece);
      else if (open === '"') continue;
      else if (piece === ')') this.stack.pop();
      else if (piece === "'" || piece === '"' || piece === '(' || piece === '#') this.stack.push(piece);
    }
    return this;
  }
}

/** The simple commands of a line, each as its words, without quotes, redirections or a comment. */
export function commandsOf(line: string): string[][] {
  const commands: string[][] = [[]];
  for (const [, redirection, word] of line.matchAll(TOKEN)) {
    if (word?.startsWith('#')) break;
    if (word === undefined) commands.push([]);
    else if (!redirection) commands.at(-1)?.push(word.replace(/'([^']*)'|"((?:\\.|[^"\\])*)"/gs, '$1$2'));
  }
  return commands.filter((words) => words.length > 0);
}
