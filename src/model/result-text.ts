import { exactly, memberText, memberTexts, rewritten } from '../base/json-text.js';

interface Result {
  payload?: unknown;
}

interface WithResults {
  result?: Result;
  dependency_results?: Record<string, Result>;
}

/** Gives a task that was just parsed from `json` a `JsonText` for each result that the parsing has changed. */
export function keepResultTexts<Task extends WithResults>(task: Task, json: string): Task {
  const { result, dependency_results: loaded } = task;
  if (result && mayDiffer(result) && !json.includes(`"result":${rewritten(result)}`)) {
    result.payload = exactly(result.payload, memberText(json, 'result', 'payload'));
  }
  if (loaded && !json.includes(`"dependency_results":${rewritten(loaded)}`)) {
    for (const [id, text] of memberTexts(memberText(json, 'dependency_results'))) {
      const each = loaded[id];
      if (each && mayDiffer(each)) each.payload = exactly(each.payload, memberText(text, 'payload'));
    }
  }
  return task;
}

function mayDiffer({ payload }: Result): boolean {
  return typeof payload === 'number' || (typeof payload === 'object' && payload !== null);
}
