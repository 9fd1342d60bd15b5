import { signal } from '@preact/signals';
import type { Info } from '../../wire.js';
import { read } from './api.js';

/** The server's namespace. Undefined when it has none, or has not said yet. */
export const namespace = signal<string | undefined>(undefined);

/** A failure is not shown, since the page's own reads show it, and the next connection asks again. */
export function readNamespace(): void {
  read<Info>('info').then(
    (info) => {
      namespace.value = info.namespace;
    },
    () => {},
  );
}
