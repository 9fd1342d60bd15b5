import { API, type Signature, SymbolFlags, type Type } from 'typescript/sync';
import { CHECKOUT } from '../../support/checkout.js';

/** A primitive or a literal as it is written, `#Name` for an entry of `named`, or a type with parts. */
export type Shape = string | { union: Shape[] } | { foreign: string; of: Shape[] } | ObjectShape;

export interface ObjectShape {
  /** By name, as in `readonly name?`. An index signature is `[string]`. */
  members?: Record<string, Shape>;
  calls?: Call[];
  constructs?: Call[];
  /** What it extends that the package does not declare, such as `Error`. */
  bases?: Shape[];
}

export interface Call {
  takes: Shape[];
  /** How many arguments must be given. */
  needs: number;
  returns: Shape;
}

export interface Types {
  /** By entry point and name. A type's name is followed by its type parameters, as in `Task<T?>`. */
  types: Record<string, Shape>;
  values: Record<string, Shape>;
  named: Record<string, Shape>;
}

/** Describes what declaration files export, as the compiler sees it. `entries` are their paths by entry point. */
export function readTypes(entries: Record<string, string>): Types {
  const api = new API({ cwd: CHECKOUT });
  try {
    const options = { strict: true, module: 'nodenext', target: 'es2023', lib: ['es2023'], types: ['node'] };
    const config = api.parseJsonConfigFileContent(
      { compilerOptions: { ...options, typeRoots: [`${CHECKOUT}node_modules/@types`] }, files: Object.values(entries) },
      { configDirectory: CHECKOUT },
    );
    const { checker } = api.createProgram(config.fileNames, config.options).getProject();
    const describer = new TypeDescriber(checker);
    const found: Types = { types: {}, values: {}, named: describer.named };
    for (const [entry, file] of Object.entries(entries)) {
      for (const exported of checker.getExportsOfModule(checker.getSymbolOfSourceFile(file)!)) {
        const symbol = exported.flags & SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported;
        const name = `${entry} ${exported.name}`;
        if (symbol.flags & SymbolFlags.Value) found.values[name] = describer.shapeOf(checker.getTypeOfSymbol(symbol));
        if (symbol.flags & SymbolFlags.Type) {
          const parameters = symbol.declarations[0]
            .resolve()
            .typeParameters?.map((each: any) => (each.defaultType ? 'T?' : 'T'));
          found.types[parameters ? `${name}<${parameters}>` : name] = describer.shapeOf(
            checker.getDeclaredTypeOfSymbol(symbol),
          );
        }
      }
    }
    return found;
  } finally {
    api.close();
  }
}

function isForeign(symbol: any): boolean {
  const paths: string[] = symbol.declarations.map(({ path }: any) => path);
  return paths.length > 0 && paths.every((path) => /node_modules\/|^bundled:/.test(path));
}

class TypeDescriber {
  readonly named: Record<string, Shape> = {};
  private readonly names = new Map<string, string>();

  constructor(private readonly checker: any) {}

  readonly shapeOf = (type: Type): Shape => {
    if (type.isTypeParameter()) return 'T';
    if (!type.isUnionType() && !type.isObjectType() && !type.isIntersectionType())
      return this.checker.typeToString(type);
    const symbol = type.getSymbol();
    const isNominal = symbol !== undefined && !symbol.name.startsWith('__') && symbol.flags & SymbolFlags.Type;
    if (type.isTupleType() || (isNominal && isForeign(symbol))) {
      const of = type.isTypeReference() ? this.checker.getTypeArguments(type) : [];
      return { foreign: symbol?.name ?? 'tuple', of: of.filter((each: any) => !each.isThisType).map(this.shapeOf) };
    }
    if (!isNominal && !type.getAliasSymbol()) return this.expand(type);
    const text: string = this.checker.typeToString(type);
    // Each function has type parameters of its own, and so its own copy of a type such as `Task<Payload>`.
    const key = isNominal && text.endsWith('<Payload>') ? `${symbol.id} ${text}` : String(type.id);
    let name = this.names.get(key);
    if (name === undefined) {
      name = text;
      while (name in this.named) name += "'";
      this.names.set(key, name);
      // Reserved first, since a type may contain itself.
      this.named[name] = 'never';
      this.named[name] = this.expand(type);
    }
    return `#${name}`;
  };

  private expand(type: Type): Shape {
    if (type.isUnionType()) return { union: type.getTypes().map(this.shapeOf) };
    const members: Record<string, Shape> = {};
    for (const member of type.getProperties()) {
      if (isForeign(member) || member.name === 'prototype') continue;
      const name = member.flags & SymbolFlags.Optional ? `${member.name}?` : member.name;
      const shape = this.shapeOf(this.checker.getTypeOfSymbol(member));
      members[this.checker.isReadonlySymbol(member) ? `readonly ${name}` : name] = name.endsWith('?')
        ? defined(shape)
        : shape;
    }
    for (const { keyType, valueType } of type.getIndexInfos())
      members[`[${this.shapeOf(keyType)}]`] = this.shapeOf(valueType);
    const parts = {
      members,
      calls: type.getCallSignatures().map(this.callOf),
      constructs: type.getConstructSignatures().map(this.callOf),
      bases: (type.getBaseTypes() ?? [])
        .map(this.shapeOf)
        .filter((base) => typeof base === 'object' && 'foreign' in base),
    };
    return Object.fromEntries(Object.entries(parts).filter(([, part]) => Object.keys(part).length > 0));
  }

  private readonly callOf = (signature: Signature): Call => {
    const parameters = signature.getParameters();
    const isNeeded = ({ declarations: [declaration] }: any) => {
      const { questionToken, dotDotDotToken } = declaration.resolve();
      return !questionToken && !dotDotDotToken;
    };
    return {
      takes: parameters.map((parameter) => this.shapeOf(this.checker.getTypeOfSymbol(parameter))),
      needs: parameters.filter(isNeeded).length,
      returns: this.shapeOf(this.checker.getReturnTypeOfSignature(signature)),
    };
  };
}

/** Leaves out the `undefined` that a member's `?` already says. */
function defined(shape: Shape): Shape {
  if (typeof shape === 'string' || !('union' in shape)) return shape;
  const union = shape.union.filter((each) => each !== 'undefined');
  return union.length === 1 ? union[0]! : { union };
}
