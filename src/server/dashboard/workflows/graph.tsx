import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { counted, numberText } from '../data/format.js';
import { linkWith } from '../data/route.js';
import type { State, Tone } from '../data/states.js';
import { Card } from '../parts/card.js';
import { Empty } from '../parts/empty.js';
import type { Drawing } from './layout.js';
import { type Step, shapeOf } from './shape.js';
import { stateOf, taskLinkOf } from './step-table.js';

const GRAVEST_FIRST: Tone[] = ['bad', 'warn', 'busy', 'quiet', 'good'];
const MOST_STATES = 4;

/** Lays the steps out again only when their names or needs change. Gives text when they cannot be drawn. */
function useDrawing(steps: Step[]): Drawing | string | undefined {
  const [drawing, setDrawing] = useState<Drawing | string>();
  useEffect(() => {
    const shape = shapeOf(steps);
    if (!shape) return setDrawing('This graph is too large to draw');
    import('./layout.js')
      .then(({ draw }) => setDrawing(draw(shape, matchMedia('(width < 52rem)').matches)))
      .catch(() => setDrawing('The graph could not be drawn; reload the page'));
  }, [JSON.stringify(steps.map(({ name, needs, ignore_failures }) => [name, needs, ignore_failures]))]);
  return drawing;
}

export function Graph({ steps }: { steps: Step[] }): VNode {
  const drawing = useDrawing(steps);
  if (typeof drawing !== 'object') {
    return (
      <Card title="Graph">
        <Empty title={drawing ?? 'Drawing…'}>{drawing && 'The table has every step.'}</Empty>
      </Card>
    );
  }
  const { width, height, boxes, arrows } = drawing;
  const byName = new Map(steps.map((step) => [step.name, step]));
  return (
    <Card title="Graph" aside={arrows.some(({ dashed }) => dashed) && <small>Dashed: a failure is ignored</small>}>
      <div class="graph">
        <div style={{ width: `${width}px`, height: `${height}px` }}>
          <svg width={width} height={height} aria-hidden="true">
            <marker id="tip" viewBox="0 0 8 8" refX="8" refY="4" markerWidth="6" markerHeight="6" orient="auto">
              <path d="M0 0L8 4L0 8z" />
            </marker>
            {arrows.map(({ path, dashed }) => (
              <path key={path} d={path} class={dashed ? 'dashed' : undefined} marker-end="url(#tip)" />
            ))}
          </svg>
          <ol>
            {boxes.map(({ steps: names, layer, place }) => {
              const held = names.flatMap((name) => byName.get(name) ?? []);
              return (
                <li key={names[0]} style={place}>
                  {names.length > 1 ? <Fold steps={held} layer={layer} /> : held[0] && <StepBox step={held[0]} />}
                </li>
              );
            })}
          </ol>
        </div>
      </div>
    </Card>
  );
}

function StepBox({ step }: { step: Step }): VNode {
  const state = stateOf(step);
  return (
    <a class={state?.tone} href={taskLinkOf(step)} title={step.name}>
      <strong>{step.name}</strong> <span>{state?.label ?? step.type}</span>
    </a>
  );
}

/** A wide layer, in the colour of its gravest state. It leads to its steps in the table. */
function Fold({ steps, layer }: { steps: Step[]; layer: number }): VNode {
  const counts = new Map<string, State & { count: number }>();
  for (const step of steps) {
    const state = stateOf(step) ?? { label: step.type, tone: 'quiet' };
    counts.set(state.label, { ...state, count: (counts.get(state.label)?.count ?? 0) + 1 });
  }
  const lines = [...counts.values()].sort((a, b) => GRAVEST_FIRST.indexOf(a.tone) - GRAVEST_FIRST.indexOf(b.tone));
  const shown = lines.length > MOST_STATES ? lines.slice(0, MOST_STATES - 1) : lines;
  const others = steps.length - shown.reduce((sum, { count }) => sum + count, 0);
  return (
    <a class={`fold ${steps[0]?.state ? lines[0]?.tone : ''}`} href={linkWith({ layer, state: '', cursor: '' })}>
      <strong>{counted(steps.length, 'step')}</strong>
      {shown.map(({ label, tone, count }) => (
        <span key={label} class={tone}>
          {numberText(count)} {label}
        </span>
      ))}
      {others > 0 && <span class="quiet">{counted(others, 'other')}</span>}
    </a>
  );
}
