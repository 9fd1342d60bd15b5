/** The steps of a workflow as a graph. */
import { invalid } from '../base/errors.js';
import { quote, shorten, suggestion } from '../base/text.js';

const MAX_STEPS = 2000;
/** Of one step, and of all steps together. */
export const MAX_NEEDS = 1000;
const MAX_EDGES = 20_000;

export interface GraphStep {
  readonly name: string;
  readonly needs?: readonly string[];
  /** Those of its needs whose failure does not stop it. */
  readonly ignores?: readonly string[];
}

/** `subject` names the workflow in the error. */
export function checkStepCount(subject: string, count: number): void {
  if (count > 0 && count <= MAX_STEPS) return;
  throw invalid(`${subject} has ${count} steps; give it from 1 to ${MAX_STEPS}`, {
    field: 'steps',
    reason: count === 0 ? 'no_steps' : 'too_many_steps',
  });
}

/** What a step's `ignoreFailures` stands for. */
export function ignoredNeeds(needs: readonly string[], given: boolean | readonly string[] | undefined): string[] {
  return [...new Set(given === true ? needs : given || [])];
}

/** Refuses a graph that could not run, naming the step at fault. `fieldOf` gives the error's field for that step. */
export function checkGraph(steps: readonly GraphStep[], fieldOf: (step: string) => string = () => 'steps'): void {
  const refuse = (step: string, fault: string, reason: string): Error =>
    invalid(fault, { field: fieldOf(step), reason });
  const names = new Set<string>();
  for (const { name } of steps) {
    if (names.has(name))
      throw refuse(name, `two steps are named ${quote(name)}; give each its own name`, 'step_repeated');
    names.add(name);
  }
  let edges = 0;
  for (const { name, needs = [], ignores = [] } of steps) {
    const unknown = needs.find((need) => !names.has(need));
    if (unknown !== undefined) {
      const advice = suggestion(unknown, [...names]);
      throw refuse(name, `step ${quote(name)} needs ${quote(unknown)}, which is not a step${advice}`, 'step_not_found');
    }
    const stranger = ignores.find((ignored) => !needs.includes(ignored));
    if (stranger !== undefined) {
      throw refuse(
        name,
        `step ${quote(name)} ignores the failure of ${quote(stranger)}, which it does not need`,
        'step_not_found',
      );
    }
    edges += needs.length;
    if (edges > MAX_EDGES) {
      throw refuse(
        name,
        `at step ${quote(name)} the needs of all steps pass the limit of ${MAX_EDGES}`,
        'too_many_needs',
      );
    }
  }
  const cycle = findCycle(steps);
  if (cycle?.[0])
    throw refuse(cycle[0], `these steps form a cycle: ${shorten(cycle.join(' needs '), 300)}`, 'workflow_cycle');
}

/** The steps in rows, each step in the first row below all that it needs. Steps on or behind a cycle are left out. */
export function layersOf<Step extends GraphStep>(steps: readonly Step[]): Step[][] {
  const dependents = dependentsOf(steps);
  const position = new Map(steps.map((step, index) => [step, index]));
  const unmet = new Map(steps.map((step) => [step, step.needs?.length ?? 0]));
  const isLastNeed = (step: Step): boolean => unmet.set(step, (unmet.get(step) ?? 0) - 1).get(step) === 0;
  const layers: Step[][] = [];
  for (let layer = steps.filter((step) => unmet.get(step) === 0); layer.length > 0; ) {
    layers.push(layer.sort((a, b) => (position.get(a) ?? 0) - (position.get(b) ?? 0)));
    layer = layer.flatMap(({ name }) => dependents.get(name) ?? []).filter(isLastNeed);
  }
  return layers;
}

/** By a step's name: the steps that need it. The last steps of a workflow have no entry. */
export function dependentsOf<Step extends GraphStep>(steps: readonly Step[]): Map<string, Step[]> {
  const dependents = new Map<string, Step[]>();
  for (const step of steps) {
    for (const need of step.needs ?? []) {
      const known = dependents.get(need);
      if (known) known.push(step);
      else dependents.set(need, [step]);
    }
  }
  return dependents;
}

function findCycle(steps: readonly GraphStep[]): string[] | undefined {
  const stuck = new Map(steps.map((step) => [step.name, step]));
  for (const { name } of layersOf(steps).flat()) stuck.delete(name);
  // Each stuck step needs another, so following them must come back to one.
  const path: string[] = [];
  for (let name: string | undefined = [...stuck.keys()][0]; name !== undefined; ) {
    if (path.includes(name)) return [...path.slice(path.indexOf(name)), name];
    path.push(name);
    name = stuck.get(name)?.needs?.find((need) => stuck.has(need));
  }
  return undefined;
}
