/** Builds the steps of a workflow from parts. Each function takes steps or what another of them returned. */
import { invalid } from '../../base/errors.js';
import type { StepInput } from './types.js';

export type Steps = StepInput | readonly StepInput[];

const nameOf = ({ name, type }: StepInput): string => name ?? type;

/** The parts side by side, none waiting for another. */
export function parallel(...parts: Steps[]): StepInput[] {
  const steps = parts.flat();
  // These functions read a step before its workflow is checked.
  if (steps.every((step) => typeof step === 'object' && step && Array.isArray(step.needs ?? []))) return steps;
  throw invalid('a step must be an object, with any needs as a list', { field: 'steps' });
}

/** The parts one after another: the first steps of each need the last steps of the one before. A list is one part. */
export function sequence(...parts: Steps[]): StepInput[] {
  let before: string[] = [];
  return parts.flatMap((part) => {
    const steps = parallel(part);
    const names = new Set(steps.map(nameOf));
    const needed = new Set(steps.flatMap(({ needs = [] }) => needs));
    const chained = steps.map((step) => {
      const { needs = [] } = step;
      const isFirst = !needs.some((need) => names.has(need));
      return isFirst && before.length > 0 ? { ...step, needs: [...needs, ...before] } : step;
    });
    if (steps.length > 0) before = [...names].filter((name) => !needed.has(name));
    return chained;
  });
}

/** A step that waits for its children, which run side by side, and gets their results. */
export function withChildren(parent: StepInput, ...children: Steps[]): StepInput[] {
  return sequence(parallel(...children), parent);
}
