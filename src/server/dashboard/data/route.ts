import { signal } from '@preact/signals';
import { type Query, withQuery } from './api.js';

interface Route {
  /** Still percent-encoded, so each part is safe inside the API's paths. */
  path: string[];
  query: Record<string, string | undefined>;
}

function currentRoute(): Route {
  const [, path = '', query] = /^#?([^?]*)\??(.*)$/.exec(location.hash) ?? [];
  const parts = path.split('/').filter(Boolean);
  return { path: parts, query: Object.fromEntries(new URLSearchParams(query)) };
}

/** A part of the path as the name that it stands for. */
export function decoded(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    return part;
  }
}

export const route = signal(currentRoute());
addEventListener('hashchange', () => {
  route.value = currentRoute();
});

export function go(path: string): void {
  location.hash = `#/${path}`;
}

export function linkWith(changes: Query): string {
  return withQuery(`#/${route.value.path.join('/')}`, { ...route.value.query, ...changes });
}

/** Goes back to the first page, unless it sets the cursor, and adds nothing to the browser's history. */
export function setFilter(name: string, value: string): void {
  history.replaceState(null, '', linkWith({ cursor: undefined, [name]: value }));
  route.value = currentRoute();
}
