/**
 * Checks of stored JSON. They are not the input schemas: these run for every record read, also in commands that must
 * start in milliseconds, and they let unknown fields through so that a rewrite keeps them.
 */
export type Check = (value: unknown) => boolean;

export const text: Check = (value) => typeof value === 'string';
export const flag: Check = (value) => typeof value === 'boolean';
export const amount: Check = (value) => typeof value === 'number' && value >= 0;
/** Nanoseconds that fit Go's 64 bits, and so always give a valid date. */
export const span: Check = (value) => amount(value) && Number(value) <= 2 ** 63;
export const integer: Check = (value) => Number.isInteger(value);
export const instant: Check = (value) => typeof value === 'string' && !Number.isNaN(Date.parse(value));
export const base64: Check = (value) => typeof value === 'string' && /^[A-Za-z0-9+/]*={0,2}$/.test(value);

export function optional(check: Check): Check {
  return (value) => value === undefined || check(value);
}

export function nullable(check: Check): Check {
  return (value) => value === undefined || value === null || check(value);
}

export function oneOf(values: readonly unknown[]): Check {
  return (value) => values.includes(value);
}

export function listOf(check: Check): Check {
  return (value) => Array.isArray(value) && value.every(check);
}

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** The fields that a stored `T` must have right. */
export class Shape<T> {
  private readonly fields: [string, Check][];

  constructor(fields: { [Field in keyof NoInfer<T>]?: Check }) {
    this.fields = Object.entries(fields) as [string, Check][];
  }

  readonly fits = (value: unknown): value is T => this.fault(value) === undefined;

  /** What is wrong with a value, if anything. */
  fault(value: unknown): string | undefined {
    if (!isObject(value)) return 'it is not a JSON object';
    for (const [field, check] of this.fields) {
      if (!check(value[field])) return `its "${field}" is ${value[field] === undefined ? 'missing' : 'not valid'}`;
    }
    return undefined;
  }
}

/** Parsed JSON, or undefined for anything else. */
export function parseJson(json: string): unknown {
  try {
    return JSON.parse(json);
  } catch {
    return undefined;
  }
}

/** An object without the fields that are undefined, so that spreading it overrides nothing by accident. */
export function definedIn<T extends object>(values: T): Partial<T> {
  return Object.fromEntries(Object.entries(values).filter(([, value]) => value !== undefined)) as Partial<T>;
}
