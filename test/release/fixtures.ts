import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CHECKOUT } from '../support/checkout.js';

const DIRECTORY = join(CHECKOUT, 'test/fixtures/releases');
const LONGEST_LINE = 1000;

/** The versions that have been recorded, oldest first. */
export function recordedVersions(): string[] {
  return readdirSync(DIRECTORY).sort((a, b) => a.localeCompare(b, 'en', { numeric: true }));
}

export function readFixture(version: string, name: string): any {
  return JSON.parse(readFileSync(join(DIRECTORY, version, `${name}.json`), 'utf8'));
}

export function writeFixture(version: string, name: string, value: unknown): void {
  mkdirSync(join(DIRECTORY, version), { recursive: true });
  writeFileSync(join(DIRECTORY, version, `${name}.json`), `${format(JSON.parse(JSON.stringify(value)), '')}\n`);
}

/** JSON with about one record to a line. */
function format(value: unknown, indent: string): string {
  const line = JSON.stringify(value);
  if (typeof value !== 'object' || value === null || (indent !== '' && line.length <= LONGEST_LINE)) return line;
  const [open, close] = Array.isArray(value) ? '[]' : '{}';
  const parts = Object.entries(value).map(
    ([key, part]) => `${indent} ${open === '[' ? '' : `${JSON.stringify(key)}: `}${format(part, `${indent} `)}`,
  );
  return `${open}\n${parts.join(',\n')}\n${indent}${close}`;
}
