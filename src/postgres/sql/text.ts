/** Text as an SQL string, whatever `standard_conforming_strings` says. */
export function literal(text: string): string {
  return `${text.includes('\\') ? 'E' : ''}'${text.replace(/['\\]/g, '$&$&')}'`;
}

export function literals(texts: readonly string[]): string {
  return texts.map(literal).join(', ');
}

export function identifier(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** Of every function, so that no caller's schema can supply a table, a function or an operator to it. */
export const OWN_PATH = 'set search_path = pg_catalog, pg_temp';
