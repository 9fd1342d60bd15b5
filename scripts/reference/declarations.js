// Reads the package's public declarations with the TypeScript compiler, as plain data.
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { SyntaxKind } from 'typescript/ast';
import { API, ModuleKind, SymbolFlags } from 'typescript/sync';

const ROOT = new URL('../../', import.meta.url);
const DIST = fileURLToPath(new URL('dist/', ROOT));

/** Gives `{ entryPoints, types }`: the functions and classes of each entry point, and by name each type they lead to. */
export function readDeclarations() {
  const { exports } = JSON.parse(readFileSync(new URL('package.json', ROOT), 'utf8'));
  const entries = Object.entries(exports)
    .filter(([, { types }]) => types)
    .map(([path, { types }]) => ({ name: `ajc${path.slice(1)}`, file: fileURLToPath(new URL(types, ROOT)) }));
  const api = new API({ cwd: fileURLToPath(ROOT) });
  try {
    const compilerOptions = { strict: true, module: ModuleKind.NodeNext, types: ['node'] };
    const snapshot = api.createSnapshot({
      createPrograms: [{ rootFiles: entries.map(({ file }) => file), compilerOptions }],
    });
    const reader = new Reader(snapshot.getProjects()[0]);
    const entryPoints = entries.map(({ name, file }) => ({ name, values: reader.valuesOf(file) }));
    return { entryPoints, types: reader.types };
  } finally {
    api.close();
  }
}

/** A declaration as it was written, on one line. */
function textOf(node) {
  return node
    .getText()
    .replace(/\/\*\*.*?\*\//gs, '')
    .replace(/^export (declare )?|;$/g, '')
    .replace(/\s+/g, ' ')
    .replaceAll('; }', ' }');
}

const linesOf = (node) =>
  node
    .getText()
    .replace(/^export declare /, '')
    .replaceAll('    ', '  ');

class Reader {
  types = new Map();

  constructor(project) {
    this.project = project;
    this.checker = project.checker;
  }

  valuesOf(file) {
    const exported = this.checker.getExportsOfModule(this.checker.getSymbolOfSourceFile(file));
    const symbols = exported.map((symbol) => this.#resolved(symbol));
    for (const symbol of symbols) this.#addType(symbol);
    return symbols
      .filter(({ flags }) => flags & (SymbolFlags.Function | SymbolFlags.Class))
      .map((symbol) => this.#member(symbol));
  }

  #resolved(symbol) {
    return symbol.flags & SymbolFlags.Alias ? this.checker.getAliasedSymbol(symbol) : symbol;
  }

  /** Leaves out what Node or a dependency declares, such as the methods of an EventEmitter. */
  #nodesOf(symbol) {
    const nodes = symbol.declarations.map((handle) => handle.resolve(this.project));
    return nodes.filter((node) => node.getSourceFile().fileName.startsWith(DIST));
  }

  #addType(symbol) {
    const [node] = this.#nodesOf(symbol);
    if (!node || !(symbol.flags & (SymbolFlags.Interface | SymbolFlags.TypeAlias))) return false;
    if (this.types.has(symbol.name)) return true;
    const type = { name: symbol.name, doc: symbol.getDocumentationComment(this.checker) };
    this.types.set(symbol.name, type);
    if (symbol.flags & SymbolFlags.TypeAlias) {
      const declared = this.checker.getDeclaredTypeOfSymbol(symbol);
      const choices = declared.isUnionType() ? declared.getTypes() : [];
      const isChoice = choices.length > 0 && choices.every((choice) => choice.isStringLiteralType());
      type.text = isChoice
        ? `type ${symbol.name} = ${choices.map(({ value }) => `'${value}'`).join(' | ')}`
        : textOf(node);
      type.mentions = isChoice ? [] : this.#mentionsIn(node);
    } else {
      const properties = this.checker.getPropertiesOfType(this.checker.getDeclaredTypeOfSymbol(symbol));
      type.members = properties.filter((each) => this.#nodesOf(each).length > 0).map((each) => this.#member(each));
    }
    return true;
  }

  #member(symbol) {
    const nodes = this.#nodesOf(symbol);
    const [node] = nodes;
    return {
      name: symbol.name,
      doc: symbol.getDocumentationComment(this.checker),
      isClass: Boolean(symbol.flags & SymbolFlags.Class),
      isMethod: node.kind === SyntaxKind.MethodSignature,
      isOptional: Boolean(symbol.flags & SymbolFlags.Optional),
      signatures: nodes.map(symbol.flags & SymbolFlags.Class ? linesOf : textOf),
      type: node.type && textOf(node.type),
      declaredIn: node.parent.name?.text,
      file: node.getSourceFile().fileName,
      mentions: [...new Set(nodes.flatMap((each) => this.#mentionsIn(each)))],
    };
  }

  /** The names of the package's own types that a declaration uses, each of which is then read too. */
  #mentionsIn(node) {
    const names = new Set();
    const visit = (each) => {
      const found = each.kind === SyntaxKind.TypeReference && this.checker.getSymbolAtLocation(each.typeName);
      const symbol = found && this.#resolved(found);
      if (symbol && this.#addType(symbol)) names.add(symbol.name);
      each.forEachChild(visit);
    };
    visit(node);
    return [...names];
  }
}
