/** Loaded only by the pages that draw a graph. */
import { Graph, layout, type Point } from '@dagrejs/dagre';
import type { Box, Shape } from './shape.js';

export interface Drawing {
  width: number;
  height: number;
  boxes: (Box & { place: { left: string; top: string; width: string; height: string } })[];
  arrows: { path: string; dashed: boolean }[];
}

/** `downward` is for a narrow screen. */
export function draw({ boxes, arrows }: Shape, downward: boolean): Drawing {
  const graph = new Graph();
  graph.setGraph({ rankdir: downward ? 'TB' : 'LR', nodesep: 14, ranksep: 64, marginx: 12, marginy: 16 });
  for (const [index, { steps }] of boxes.entries()) {
    graph.setNode(String(index), { width: downward ? 140 : 160, height: steps.length > 1 ? 120 : 54 });
  }
  for (const { from, to } of arrows) graph.setEdge(String(from), String(to), {});
  layout(graph);
  const { width, height } = graph.graph();
  // The library aims at a box's centre, which often meets a corner. Arrows use the middle of a side instead.
  const port = (index: number, side: 1 | -1): Point => {
    const { x, y, width, height } = graph.node(String(index));
    return downward ? { x, y: y + (side * height) / 2 } : { x: x + (side * width) / 2, y };
  };
  return {
    width,
    height,
    boxes: boxes.map((box, index) => {
      const { x, y, width, height } = graph.node(String(index));
      const [left, top] = [x - width / 2, y - height / 2];
      return { ...box, place: { left: `${left}px`, top: `${top}px`, width: `${width}px`, height: `${height}px` } };
    }),
    arrows: arrows.map(({ from, to, dashed }) => ({
      path: curve([port(from, 1), ...graph.edge(String(from), String(to)).points.slice(1, -1), port(to, -1)]),
      dashed,
    })),
  };
}

/** Rounds each corner between the middles of its two sides. */
function curve(points: Point[]): string {
  const parts = points.map(({ x, y }, index) => {
    const next = points[index + 1];
    if (index === 0) return `M${x} ${y}`;
    return next ? `Q${x} ${y} ${(x + next.x) / 2} ${(y + next.y) / 2}` : `L${x} ${y}`;
  });
  return parts.join('');
}
