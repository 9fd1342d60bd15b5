import { z } from 'zod';
import { getRun } from '../../client/tasks/read.js';
import { retryRun } from '../../client/tasks/retry-run.js';
import { deleteWorkflow, getWorkflow, listWorkflows, upsertWorkflow } from '../../client/workflows/catalog.js';
import { workflowRecord } from '../../client/workflows/definition.js';
import { drawGraph, drawRun, GRAPH_FORMATS } from '../../client/workflows/graph.js';
import { cancelRun, listRuns } from '../../client/workflows/runs.js';
import { submitRun } from '../../client/workflows/submit.js';
import type { WorkflowRunInput } from '../../client/workflows/types.js';
import { describeRun, toRunSummary } from '../../client/workflows/view.js';
import { workflowSummaryJson } from '../../client/workflows/wire.js';
import { workflowRunFilter } from '../../model/input.js';
import { idempotencyKey } from '../input.js';
import { route } from '../route.js';
import { workflowList, workflowRunList } from '../schemas/answers.js';
import { workflow, workflowRun, workflowRunSummary } from '../schemas/records.js';
import { cancellation, countUpTo, toInput } from '../schemas/requests.js';
import { newRun, newWorkflow, toWorkflowInput } from '../schemas/workflow-requests.js';

const drawing = {
  query: z.strictObject({ format: z.enum(GRAPH_FORMATS).default('dot') }),
  answers: { 200: { 'text/plain': z.string() } },
};

export const workflowRoutes = [
  route({
    id: 'listWorkflows',
    at: 'GET /v1/workflows',
    summary: 'List the stored workflows by name, without their steps',
    answers: { 200: workflowList },
    handle: async ({ store }) => ({ workflows: (await listWorkflows(store)).map(workflowSummaryJson) }),
  }),
  route({
    id: 'getWorkflow',
    at: 'GET /v1/workflows/{name}',
    summary: 'Show a workflow',
    answers: { 200: workflow },
    handle: async ({ store, name, show }) => show.workflow(await getWorkflow(store, name)),
  }),
  route({
    id: 'getWorkflowInput',
    at: 'GET /v1/workflows/{name}/input',
    summary: 'A workflow as the body that stores one',
    answers: { 200: newWorkflow.body },
    handle: async ({ store, name, show }) => show.workflowInput(await getWorkflow(store, name)),
  }),
  route({
    id: 'putWorkflow',
    at: 'PUT /v1/workflows/{name}',
    summary: 'Store a workflow, or replace it. Runs already created keep their steps',
    ...newWorkflow,
    answers: { 200: workflow, 201: workflow },
    async handle({ store, name, body, text, reply, show }) {
      const wanted = workflowRecord(toWorkflowInput(name, body, text), store.clock.now());
      const { action, record } = await upsertWorkflow(store, wanted);
      reply.code(action === 'created' ? 201 : 200);
      return show.workflow(record);
    },
  }),
  route({
    id: 'deleteWorkflow',
    at: 'DELETE /v1/workflows/{name}',
    summary: 'Delete a workflow that no schedule starts. Its runs stay',
    answers: { 204: null },
    handle: ({ store, name }) => deleteWorkflow(store, name),
  }),
  route({
    id: 'getWorkflowGraph',
    at: 'GET /v1/workflows/{name}/graph',
    summary: 'A workflow as the text of a diagram',
    ...drawing,
    handle: async ({ store, name, query }) => drawGraph(name, (await getWorkflow(store, name)).steps, query.format),
  }),
  route({
    id: 'runWorkflow',
    at: 'POST /v1/workflows/{name}/runs',
    summary: 'Start a run of a workflow',
    headers: { 'Idempotency-Key': 'For a day, a request with the same key and body makes no second run' },
    ...newRun,
    answers: { 200: workflowRunSummary, 201: workflowRunSummary },
    async handle({ store, name, body, text, request, reply, base, queueRules, show }) {
      const input = toInput<WorkflowRunInput>(newRun, body, text);
      const { record, duplicate } = await submitRun(store, name, input, idempotencyKey(request), queueRules);
      reply.code(duplicate ? 200 : 201).header('location', `${base}/v1/workflow-runs/${record.id}`);
      return show.workflowRunSummary(toRunSummary(record));
    },
  }),
  route({
    id: 'listWorkflowRuns',
    at: 'GET /v1/workflow-runs',
    summary: 'List runs, from every unfinished one and the last 100 of each workflow',
    query: workflowRunFilter.extend({ limit: countUpTo(1000) }),
    answers: { 200: workflowRunList },
    handle: async ({ store, query, show }) => ({
      runs: (await listRuns(store, query)).map((run) => show.workflowRunSummary(run)),
    }),
  }),
  route({
    id: 'getWorkflowRun',
    at: 'GET /v1/workflow-runs/{id}',
    summary: 'Show a run with the state of each step',
    answers: { 200: workflowRun },
    handle: async ({ store, name, show }) =>
      show.workflowRun(await describeRun(store, (await getRun(store, name)).record)),
  }),
  route({
    id: 'retryWorkflowRun',
    at: 'POST /v1/workflow-runs/{id}/retry',
    summary: 'Resume a run from its failed and cancelled steps',
    answers: { 200: workflowRunSummary },
    handle: async ({ store, name, show }) => show.workflowRunSummary(toRunSummary(await retryRun(store, name))),
  }),
  route({
    id: 'cancelWorkflowRun',
    at: 'POST /v1/workflow-runs/{id}/cancel',
    summary: 'Stop a run and its unfinished steps',
    body: cancellation,
    answers: { 200: workflowRunSummary },
    handle: async ({ store, name, body, show }) =>
      show.workflowRunSummary(toRunSummary(await cancelRun(store, name, body.reason))),
  }),
  route({
    id: 'getWorkflowRunGraph',
    at: 'GET /v1/workflow-runs/{id}/graph',
    summary: 'A run as the text of a diagram, with the state of each step',
    ...drawing,
    handle: async ({ store, name, query }) => drawRun(store, (await getRun(store, name)).record, query.format),
  }),
];
