/** A workflow and its run, spelt as the API spells them. */

import { z } from 'zod';
import { invalid } from '../../base/errors.js';
import { memberText, memberTexts } from '../../base/json-text.js';
import { isObject } from '../../base/shape.js';
import { aboutStep } from '../../client/workflows/definition.js';
import type { StepInput, WorkflowInput } from '../../client/workflows/types.js';
import { INHERITED_FIELDS, STEP_FIELDS } from '../../model/fields/step.js';
import { START_FIELDS, TASK_FIELDS } from '../../model/fields/task.js';
import { parseInput, stepInput, workflowInput, workflowRunInput } from '../../model/input.js';
import { toInput, translate, withoutNulls } from './requests.js';

export const newStep = translate(stepInput, [INHERITED_FIELDS, STEP_FIELDS]);
const { $schema, ...items } = z.toJSONSchema(newStep.body, { io: 'input', unrepresentable: 'any' });
/** Each step is checked by itself, so that an error can name it. */
const steps = z.array(z.unknown()).meta({ items });

export const newWorkflow = translate(workflowInput.omit({ name: true }), [TASK_FIELDS], { steps });
export const newRun = translate(workflowRunInput, [INHERITED_FIELDS, START_FIELDS]);

/** Like `toInput`, also for the steps. */
export function toWorkflowInput(name: string, body: Record<string, unknown>, text: string): WorkflowInput {
  const texts = [...memberTexts(memberText(text, 'steps')).values()];
  const steps = (body.steps as unknown[]).map((step, index) => {
    try {
      if (!isObject(step)) throw invalid('it must be an object');
      const checked = parseInput(newStep.body, withoutNulls(newStep.body, step));
      return toInput<StepInput>(newStep, checked, texts[index] ?? '');
    } catch (error) {
      throw aboutStep(error, step, index);
    }
  });
  return { ...toInput<WorkflowInput>(newWorkflow, body, text), name, steps };
}
