import { getHeapStatistics } from 'node:v8';
import {
  type Alias,
  Composer,
  type CST,
  type Document,
  isAlias,
  isScalar,
  isSeq,
  Lexer,
  LineCounter,
  type ParsedNode,
  Parser,
  type YAMLError,
  type YAMLMap,
} from 'yaml';
import { type AjcError, invalid } from '../../base/errors.js';
import { maskText } from '../../base/mask.js';
import { formatSize, printable, quote, shorten } from '../../base/text.js';
import { respace } from './respace.js';
import { located, type Scalar, type Tree } from './tree.js';

export const MAX_FILE_BYTES = 16 * 1024 * 1024;
const MAX_DEPTH = 64;
const MAX_TOKENS = 4_000_000;
/** Bytes of heap to allow for each token, so that a file is refused before it can exhaust a small heap. */
const TOKEN_MEMORY = 600;
/** What all aliases together may stand for, in characters. Each value counts for `VALUE_WEIGHT` more. */
const MAX_ALIASED = 64 * 1024 * 1024;
const VALUE_WEIGHT = 16;
const QUOTE_IT = 'a value that starts with * or @ needs quotes, as in "*/5 * * * *"';

/** Reads YAML or JSON: one tree for each document that is not empty. */
export function parseYaml(text: string, file: string): Tree[] {
  const source = text.endsWith('\n') ? text : `${text}\n`;
  checkTokenCount(source, file);
  const reader = new Reader(source, file);
  return (reader.fault ? (respaced(source, file) ?? reader) : reader).trees();
}

/** YAML forbids tabs and no-break spaces where they look like spaces. Reads the text as it looks, if that is clear. */
function respaced(source: string, file: string): Reader | undefined {
  if (!/^ *\t|\u00a0/m.test(source)) return undefined;
  const read = (width: number): Reader => new Reader(respace(source, width), file);
  // An editor that writes tabs leaves only runs of spaces shorter than one.
  const width = [2, 4].find((candidate) => !new RegExp(`^\\t* {${candidate},}[^\\s#]`, 'm').test(source)) ?? 8;
  const likeliest = read(width);
  if (!likeliest.fault || width === 2) return likeliest;
  const [fitting, another] = [2, 4]
    .filter((other) => other < width)
    .map(read)
    .filter(({ fault }) => !fault);
  return another ? undefined : fitting;
}

/** Counts before anything is built: that takes a fraction of the time, and no memory. */
function checkTokenCount(source: string, file: string): void {
  const most = Math.min(MAX_TOKENS, getHeapStatistics().heap_size_limit / TOKEN_MEMORY);
  // A character is at most two tokens.
  if (source.length * 2 <= most) return;
  let [tokens, line] = [0, 1];
  for (const lexeme of new Lexer().lex(source)) {
    for (let at = lexeme.indexOf('\n'); at !== -1; at = lexeme.indexOf('\n', at + 1)) line++;
    if (++tokens > most) {
      throw located(file, line, invalid('the file has too many values: split it in several'));
    }
  }
}

class Reader {
  readonly fault: YAMLError | undefined;
  private readonly lines = new LineCounter();
  private readonly documents: Document.Parsed[];
  private readonly anchors = new Map<string, { tree: Tree; weight: number; height: number }>();
  private weight = 0;
  private aliased = 0;
  private deepest = 0;

  constructor(
    private readonly source: string,
    private readonly file: string,
  ) {
    // The library's check for repeated keys takes quadratic time, so `mapping` has its own.
    const composer = new Composer({ uniqueKeys: false, schema: 'core', merge: false, resolveKnownTags: false });
    this.documents = [];
    for (const document of composer.compose(this.tokens(), true)) {
      this.documents.push(document);
      this.fault = document.errors[0] ?? document.warnings.find(({ code }) => code === 'TAG_RESOLVE_FAILED');
      if (this.fault) break;
    }
  }

  trees(): Tree[] {
    if (this.fault) throw this.refuse(this.fault.pos[0], this.explain(this.fault));
    return this.documents.flatMap(({ contents }) =>
      !contents || (isScalar(contents) && contents.value === null) ? [] : [this.tree(contents, 0)],
    );
  }

  /** Fed a token at a time, so that a limit stops the reading where it is passed. */
  private *tokens(): Generator<CST.Token> {
    const parser = new Parser(this.lines.addNewLine);
    this.lines.addNewLine(0);
    for (const lexeme of new Lexer().lex(this.source)) {
      yield* parser.next(lexeme);
      // The stack also holds the document and the scalar in hand.
      this.checkDepth(parser.stack.length - 2, parser.offset);
    }
    yield* parser.end();
  }

  private tree(node: ParsedNode, depth: number): Tree {
    if (isAlias(node)) return this.alias(node, depth);
    const { weight, deepest } = this;
    this.deepest = depth;
    this.weight += VALUE_WEIGHT;
    const line = this.lineAt(node.range[0]);
    let tree: Tree;
    if (isScalar(node)) {
      tree = { kind: 'scalar', line, value: node.value as Scalar['value'], text: node.source };
      this.weight += node.source.length;
    } else if (isSeq(node)) tree = { kind: 'list', line, items: node.items.map((item) => this.tree(item, depth + 1)) };
    else tree = { kind: 'map', line, members: this.mapping(node, depth + 1) };
    if (node.anchor)
      this.anchors.set(node.anchor, { tree, weight: this.weight - weight, height: this.deepest - depth });
    this.deepest = Math.max(deepest, this.deepest);
    return tree;
  }

  private alias({ source, range: [offset] }: Alias.Parsed, depth: number): Tree {
    const anchor = this.anchors.get(source);
    // It is not quoted, since it may be a password that starts with *.
    if (!anchor) throw this.refuse(offset, `this is an alias with no anchor before it; ${QUOTE_IT}`);
    this.weight += anchor.weight;
    this.aliased += anchor.weight;
    if (this.aliased > MAX_ALIASED) {
      throw this.refuse(offset, `the aliases stand for more than the limit of ${formatSize(MAX_ALIASED)}`);
    }
    this.deepest = Math.max(this.deepest, depth + anchor.height);
    this.checkDepth(this.deepest, offset);
    return anchor.tree;
  }

  private mapping(node: YAMLMap.Parsed, depth: number): Map<string, Tree> {
    const members = new Map<string, Tree>();
    const seen = new Map<string, number>();
    for (const pair of node.items) {
      const [offset] = pair.key.range;
      const key = this.tree(pair.key, depth);
      if (key.kind !== 'scalar')
        throw this.refuse(offset, 'a key must be text; a value that holds { or [ needs quotes');
      const { line, text } = key;
      const value: Tree = pair.value ? this.tree(pair.value, depth) : { ...key, value: null, text: '' };
      if (text === '<<' && isScalar(pair.key) && pair.key.type === 'PLAIN') {
        for (const merged of value.kind === 'list' ? value.items : [value]) {
          if (merged.kind !== 'map') throw this.refuse(offset, '<< must be given a map, as in <<: *defaults');
          for (const [name, member] of merged.members) if (!members.has(name)) members.set(name, member);
        }
        continue;
      }
      if (seen.has(text)) throw this.refuse(offset, `${quote(text)} is given twice, first on line ${seen.get(text)}`);
      seen.set(text, line);
      members.set(text, { ...value, line });
    }
    return members;
  }

  private explain({ code, message, pos: [offset] }: YAMLError): string {
    if (code === 'TAB_AS_INDENT') return 'tabs and spaces are mixed in the indentation; indent with spaces';
    const line = this.lineAt(offset);
    const text = this.source.slice(this.lines.lineStarts[line - 1], this.lines.lineStarts[line]);
    if (/^\s*\/[/*]/.test(text)) return 'a comment starts with #, also in JSON';
    if (/[:-][ \t]+(@|\*[\s/])/.test(text)) return QUOTE_IT;
    if (/[[{][^"']*\$\{/.test(text)) return `inside [ ] or { }, a value that holds \${NAME} needs quotes`;
    // After a colon, the library quotes the source, which may be a secret.
    return `this is not valid YAML or JSON: ${printable(shorten(maskText(message.split(/(?<=\w): /)[0] ?? ''), 120))}`;
  }

  private checkDepth(depth: number, offset: number): void {
    if (depth > MAX_DEPTH) throw this.refuse(offset, `values are nested deeper than the limit of ${MAX_DEPTH}`);
  }

  private lineAt(offset: number): number {
    return this.lines.linePos(Math.min(offset, this.source.length - 1)).line;
  }

  private refuse(offset: number, fault: string): AjcError {
    return located(this.file, this.lineAt(offset), invalid(fault));
  }
}
