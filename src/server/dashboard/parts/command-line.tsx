import type { VNode } from 'preact';
import { namespace } from '../data/namespace.js';

/** An `ajc` command to copy, which acts on the namespace that the dashboard shows. */
export function CommandLine({ args }: { args: string }): VNode {
  return <code>{namespace.value ? `ajc --namespace ${namespace.value} ${args}` : `ajc ${args}`}</code>;
}
