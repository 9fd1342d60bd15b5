/** Which boxes and arrows stand for a workflow's steps. */
import { layersOf } from '../../../model/graph.js';
import type { WorkflowRunStep } from '../../wire.js';

/** Of a run, or without a state, of a stored workflow. */
export type Step = Pick<WorkflowRunStep, 'name' | 'type' | 'needs' | 'ignore_failures'> & Partial<WorkflowRunStep>;

export interface Box {
  /** Several, when a wide layer is folded into one box. */
  steps: string[];
  /** From 1. */
  layer: number;
}

export interface Shape {
  boxes: Box[];
  /** Between boxes, by their places in the list. */
  arrows: { from: number; to: number; dashed: boolean }[];
}

const WIDEST_LAYER = 12;
/** The layout runs on the page's own thread, and its work grows with the boxes and the layers that arrows cross. */
const MOST_BOXES = 150;
const MOST_CROSSED = 400;

/** Undefined when there is too much to draw, even folded. */
export function shapeOf(steps: Step[]): Shape | undefined {
  const boxes = layersOf(steps).flatMap((layer, index): Box[] => {
    const names = layer.map(({ name }) => name);
    const groups = names.length > WIDEST_LAYER ? [names] : names.map((name) => [name]);
    return groups.map((group) => ({ steps: group, layer: index + 1 }));
  });
  const places = new Map(boxes.flatMap((box, place) => box.steps.map((name) => [name, place])));
  const joined = new Map<string, Shape['arrows'][number]>();
  for (const { name, needs, ignore_failures } of steps) {
    const ignored = new Set(ignore_failures);
    for (const need of needs) {
      const [from = 0, to = 0] = [places.get(need), places.get(name)];
      const key = `${from} ${to}`;
      joined.set(key, { from, to, dashed: ignored.has(need) && joined.get(key)?.dashed !== false });
    }
  }
  const arrows = [...joined.values()];
  const crossed = arrows.reduce((sum, { from, to }) => sum + (boxes[to]?.layer ?? 0) - (boxes[from]?.layer ?? 0), 0);
  return boxes.length > MOST_BOXES || crossed > MOST_CROSSED ? undefined : { boxes, arrows };
}

/** The server reads a task for each step of a run, so a page asks for no more than 100 steps a second. */
export const restAfter = ({ steps }: { steps: Step[] }): number => 10 * steps.length;
