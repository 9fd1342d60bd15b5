/** A workflow or a run as the text of a diagram. */
import { invalid } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import type { GraphStep } from '../../model/graph.js';
import type { WorkflowRunRecord } from '../../model/workflow.js';
import type { Store } from '../../store/store.js';
import type { WorkflowStep } from '../tasks/steps.js';
import { readSteps } from '../tasks/steps.js';
import { findWorkflowOrRun } from './runs.js';

export const GRAPH_FORMATS = ['dot', 'mermaid'] as const;
export type GraphFormat = (typeof GRAPH_FORMATS)[number];

type Node = GraphStep & Partial<Pick<WorkflowStep, 'state' | 'cancelled'>>;

const FILLS: Partial<Record<WorkflowStep['state'], string>> = {
  complete: '#c9f0d2',
  active: '#cfe3ff',
  retry: '#ffeeba',
  expired: '#ffd4d1',
  terminated: '#ffd4d1',
  queue_error: '#ffd4d1',
  unreachable: '#e2e2e2',
};

/** The graph of the workflow with that name, or else of the run with that id, with the states of its steps. */
export async function graphOf(store: Store, nameOrId: string, format: GraphFormat = 'dot'): Promise<string> {
  if (!GRAPH_FORMATS.includes(format)) {
    throw invalid(`format ${quote(String(format))} is not one of ${GRAPH_FORMATS.join(', ')}`, { field: 'format' });
  }
  const found = await findWorkflowOrRun(store, nameOrId);
  return 'id' in found ? drawRun(store, found, format) : drawGraph(found.name, found.steps, format);
}

export async function drawRun(store: Store, run: WorkflowRunRecord, format: GraphFormat): Promise<string> {
  const nodes = (await readSteps(store, run)).map((step) => ({ ...step, ignores: step.ignoreFailures }));
  return drawGraph(run.workflow, nodes, format);
}

export function drawGraph(title: string, nodes: readonly Node[], format: GraphFormat): string {
  const escaped = (name: string): string =>
    format === 'dot'
      ? name.replace(/["\\]/g, '\\$&')
      : name.replace(/["#&<>`$%\\]/g, (sign) => `#${sign.charCodeAt(0)};`);
  const ids = new Map(nodes.map(({ name }, index) => [name, format === 'dot' ? `"${escaped(name)}"` : `s${index}`]));
  const edges = nodes.flatMap(({ name, needs = [], ignores = [] }) =>
    needs.map((need) => ({ from: ids.get(need), to: ids.get(name), dashed: ignores.includes(need) })),
  );
  const label = ({ name, state, cancelled }: Node, lineBreak: string): string =>
    state ? `${escaped(name)}${lineBreak}${cancelled ? 'cancelled' : state}` : escaped(name);
  const fill = ({ state, cancelled }: Node): string | undefined => state && FILLS[cancelled ? 'unreachable' : state];

  if (format === 'mermaid') {
    const lines = [
      ...nodes.map((node) => `${ids.get(node.name)}["${label(node, '<br>')}"]`),
      ...edges.map(({ from, to, dashed }) => `${from} ${dashed ? '-.->' : '-->'} ${to}`),
      ...nodes.filter(fill).map((node) => `style ${ids.get(node.name)} fill:${fill(node)},color:#000`),
    ];
    return `flowchart LR\n  ${lines.join('\n  ')}\n`;
  }
  const lines = [
    'rankdir=LR',
    'node [shape=box, style="rounded,filled", fillcolor=white]',
    ...nodes.map((node) => {
      const attributes = `label="${label(node, '\\n')}", fillcolor="${fill(node) ?? 'white'}"`;
      return node.state ? `${ids.get(node.name)} [${attributes}]` : ids.get(node.name);
    }),
    ...edges.map(({ from, to, dashed }) => `${from} -> ${to}${dashed ? ' [style=dashed]' : ''}`),
  ];
  return `digraph "${title}" {\n  ${lines.join(';\n  ')};\n}\n`;
}
