import type { OutputRecord } from './task.js';

/** Whether a result only repeats the try's output. A command's output has its secrets masked, where its result is as printed. */
export function isOutput(result: unknown, output: OutputRecord | undefined): boolean {
  if (typeof result !== 'string' || !output) return false;
  return result === output.text || (output.exit_code !== undefined && output.text.includes('[masked]'));
}
