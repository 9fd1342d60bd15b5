import { z } from 'zod';
import { AjcError, hasReason, invalid } from '../../base/errors.js';
import { isSecretKey } from '../../base/mask.js';
import { quote } from '../../base/text.js';
import { parseInput } from '../../model/input.js';
import { jobValue } from './job-value.js';
import { isAbsent, located, type Tree } from './tree.js';
import { type Environment, scriptIndex, substitute } from './variables.js';

const JSON_NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?$/;
/** Fields where the blanks around a value are part of it. */
const VERBATIM = new Set(['payloadText', 'note', 'stdin', 'secret']);
/** Lists that may be written as their one item. */
const ONE_OR_MORE = new Set(['needs', 'ignoreFailures', 'except', 'dates', 'windows', 'retryOn']);
const FLAG = /^(true|false)$/i;
const partials = new WeakMap<z.ZodObject, z.ZodObject>();

export interface Source {
  /** The file as messages name it. */
  file: string;
  env: Environment;
}

/** One queue, workflow, step, schedule or handler of a file: its fields, checked as far as the variables that are set allow. */
export class FileEntry<Fields = unknown> {
  private readonly used: { field: string; variable: string }[] = [];
  private readonly values: Record<string, unknown> = Object.create(null);
  private readonly unset = new Map<string, AjcError>();
  private readonly members: Map<string, Tree>;

  constructor(
    private readonly source: Source,
    private readonly what: string,
    readonly name: string,
    private readonly tree: Tree,
    /** Its name in messages. */
    private readonly shownAs = name,
  ) {
    this.members = tree.kind === 'map' ? tree.members : new Map();
    if (tree.kind !== 'map' && !isAbsent(tree)) throw this.locate(invalid('it must be a map of fields and values'));
  }

  /** Whether every variable that it names is set. */
  get complete(): boolean {
    return this.unset.size === 0;
  }

  /** Whether it names no variable, and so is the same in every process. */
  get constant(): boolean {
    return this.used.length === 0;
  }

  has(field: string): boolean {
    return !isAbsent(this.members.get(field));
  }

  read(schema: z.ZodObject, except: readonly string[] = []): this {
    for (const [field, tree] of this.members) {
      if (except.includes(field)) continue;
      const known = Object.hasOwn(schema.shape, field);
      if (known && isAbsent(tree)) continue;
      try {
        this.values[field] = known ? this.convert(field, tree, schema.shape[field]) : null;
      } catch (error) {
        if (!(error instanceof AjcError)) throw error;
        if (!hasReason(error, 'variable_not_set')) throw this.locate(error, field);
        this.unset.set(field, this.locate(error, field));
      }
    }
    if (!this.complete && !partials.has(schema)) partials.set(schema, schema.partial());
    this.check(() => parseInput((!this.complete && partials.get(schema)) || schema, { ...this.values }));
    const [first, second] = ['payload', 'payloadText', 'payloadBase64'].filter((field) => this.has(field));
    if (!second) return this;
    throw this.locate(invalid(`give ${first} or ${second}, not both`, { field: second, reason: 'payload_both_set' }));
  }

  /** Throws when a variable that they name is not set. */
  fields(): Fields {
    for (const error of this.unset.values()) throw error;
    return { ...this.values } as Fields;
  }

  /** One field, which needs only its own variables. */
  field<Name extends keyof Fields & string>(name: Name): Fields[Name] {
    if (this.unset.has(name)) throw this.unset.get(name);
    return this.values[name] as Fields[Name];
  }

  /** Runs `act`, and gives a mistake that it finds the file and the line of the field at fault. */
  check<Result>(act: () => Result): Result {
    try {
      return act();
    } catch (error) {
      throw this.locate(error);
    }
  }

  locate<Thrown>(error: Thrown, at?: string): Thrown | AjcError {
    if (!(error instanceof AjcError)) return error;
    const field = at ?? error.field ?? '';
    const subject = this.what === '' ? '' : `${this.what} ${quote(this.shownAs)}: `;
    const secret = at === undefined ? this.secretIn(field) : undefined;
    const fault = secret
      ? `${error.message.replace(/".*"/, '[masked]')}; its value comes from ${secret}`
      : error.message;
    return located(this.source.file, this.lineOf(field), new AjcError(error.code, subject + fault, error));
  }

  /** The first variable in a field that has a name such as `API_TOKEN`. */
  secretIn(field: string): string | undefined {
    return this.used.find((use) => use.field === field && isSecretKey(use.variable))?.variable;
  }

  protected lineOf(field: string): number {
    return (this.members.get(field) ?? this.tree).line;
  }

  /** A scalar is text unless its field takes a number or a boolean, so `30` is no duration and `007` stays `007`. */
  private convert(field: string, tree: Tree, schema: z.ZodType): unknown {
    if (field === 'payload') return Buffer.from(this.json(field, tree));
    if (field === 'command') return this.command(field, tree);
    if (field === 'job') return jobValue(tree, (text) => this.substitute(field, text));
    const given = this.texts(field, tree);
    if (field === 'schedule' && Array.isArray(given) && given.every((item) => typeof item === 'string')) {
      return given.join('; ');
    }
    if (tree.kind !== 'scalar' || typeof given !== 'string' || VERBATIM.has(field)) return given;
    const value = given.trim();
    if (ONE_OR_MORE.has(field) && !(field === 'ignoreFailures' && FLAG.test(value))) return [value];
    const wanted = schema instanceof z.ZodOptional ? schema.unwrap() : schema;
    if (wanted instanceof z.ZodNumber) {
      return typeof tree.value === 'number' ? tree.value : /^-?\d+$/.test(value) ? Number(value) : value;
    }
    const takesFlag = wanted instanceof z.ZodBoolean || wanted instanceof z.ZodLiteral || field === 'ignoreFailures';
    return takesFlag && FLAG.test(value) ? value.toLowerCase() === 'true' : value;
  }

  private substitute(field: string, text: string): string {
    return substitute(text, this.source.env, (variable) => this.used.push({ field, variable }));
  }

  private texts(field: string, tree: Tree): unknown {
    if (tree.kind === 'scalar') return this.substitute(field, tree.text);
    if (tree.kind === 'list') return tree.items.map((item) => this.texts(field, item));
    return Object.fromEntries([...tree.members].map(([key, member]) => [key, this.texts(field, member)]));
  }

  /** A shell line is left to the shell, which expands a variable as text where we would paste it in as code. */
  private command(field: string, tree: Tree): unknown {
    if (tree.kind !== 'list') return tree.kind === 'scalar' ? tree.text : this.texts(field, tree);
    const words = tree.items.map((item) => (item.kind === 'scalar' ? item.text : ''));
    const script = scriptIndex(words);
    return tree.items.map((item, index) => (index === script ? words[index] : this.texts(field, item)));
  }

  /** Built from the text as written, since a round trip would reorder keys and damage numbers above 2^53. */
  private json(field: string, tree: Tree): string {
    if (tree.kind === 'list') return `[${tree.items.map((item) => this.json(field, item)).join(',')}]`;
    if (tree.kind === 'map') {
      return `{${[...tree.members].map(([key, member]) => `${JSON.stringify(key)}:${this.json(field, member)}`).join(',')}}`;
    }
    if (typeof tree.value === 'string') return JSON.stringify(this.substitute(field, tree.value));
    if (typeof tree.value !== 'number') return String(tree.value);
    if (JSON_NUMBER.test(tree.text)) return tree.text;
    throw invalid(`${quote(tree.text)} is not a number as JSON writes one; write it plainly, or put it in quotes`);
  }
}
