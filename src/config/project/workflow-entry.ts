import { invalid } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import { checkGraph, checkStepCount, ignoredNeeds } from '../../model/graph.js';
import { parseInput, stepInput, workflowInput } from '../../model/input.js';
import { FileEntry, type Source } from './entry.js';
import { type StepEntry, stepEntry, type WorkflowEntry, workflowEntry } from './schema.js';
import { isAbsent, type Tree } from './tree.js';

const STEP_FIELD = /^steps\.(.*)$/s;
/** What a task, or another tool, calls a step's needs. */
const MEANS_NEEDS = ['depends', 'dependencies', 'dependsOn', 'depends_on', 'after', 'requires'];
const workflowName = workflowInput.pick({ name: true });
const stepName = stepInput.pick({ name: true });

/** One workflow of a file. Each step is an entry of its own, and an error about `steps.<name>` gets that step's line. */
export class DeclaredWorkflow extends FileEntry<Omit<WorkflowEntry, 'steps'>> {
  readonly steps = new Map<string, FileEntry<StepEntry>>();
  private readonly stepTrees: Map<string, Tree>;

  constructor(source: Source, name: string, tree: Tree) {
    super(source, 'workflow', name, tree);
    const steps = tree.kind === 'map' ? tree.members.get('steps') : undefined;
    this.stepTrees = steps?.kind === 'map' ? steps.members : new Map();
    this.check(() => parseInput(workflowName, { name }));
    this.read(workflowEntry, ['steps']);
    this.check(() => {
      if (isAbsent(steps)) throw invalid('steps is required');
      if (steps.kind !== 'map') throw invalid('steps must be a map, with each name as a key', { field: 'steps' });
      checkStepCount('it', steps.members.size);
    });
    for (const [step, member] of this.stepTrees) {
      const entry = new FileEntry<StepEntry>(source, `workflow ${quote(name)}, step`, step, member);
      entry.check(() => parseInput(stepName, { name: step }));
      for (const field of MEANS_NEEDS.filter((each) => entry.has(each))) {
        throw entry.locate(
          invalid(`"${field}" is not a known field; did you mean "needs"?`, { field, reason: 'unknown_field' }),
        );
      }
      this.steps.set(step, entry.read(stepEntry));
    }
    const entries = [...this.steps.values()];
    if (!entries.every(({ complete }) => complete)) return;
    const graph = entries.map((step) => {
      const { needs = [], ignoreFailures } = step.fields();
      return { name: step.name, needs: [...new Set(needs)], ignores: ignoredNeeds(needs, ignoreFailures) };
    });
    this.check(() => checkGraph(graph, (step) => `steps.${step}`));
  }

  override secretIn(field: string): string | undefined {
    const step = this.steps.get(STEP_FIELD.exec(field)?.[1] ?? '');
    return step ? (step.secretIn('needs') ?? step.secretIn('ignoreFailures')) : super.secretIn(field);
  }

  protected override lineOf(field: string): number {
    return this.stepTrees.get(STEP_FIELD.exec(field)?.[1] ?? '')?.line ?? super.lineOf(field);
  }
}
