import { execFile } from 'node:child_process';
import { basename } from 'node:path';
import { createInterface } from 'node:readline';
import { printable, shorten } from '../base/text.js';

export interface ToolOptions {
  env: NodeJS.ProcessEnv;
  signal?: AbortSignal;
  cwd?: string;
  /** Milliseconds after which the tool is ended. */
  timeout?: number;
  /** Gets each line that the tool writes to standard error. */
  onProgress?: (line: string) => void;
}

/** Long enough to compile the server on a small machine. */
const DEFAULT_TIMEOUT = 15 * 60_000;

/** Runs a program without a shell and returns its output. It fails with a short reason that names the program. */
export function runTool(program: string, args: string[], options: ToolOptions): Promise<string> {
  const { env, signal, cwd, timeout = DEFAULT_TIMEOUT, onProgress } = options;
  return new Promise((resolve, reject) => {
    const child = execFile(program, args, { env, signal, cwd, timeout, windowsHide: true }, (error, stdout, stderr) => {
      if (!error) return resolve(stdout);
      const lastLine = printable(shorten(stderr.trim().split('\n').at(-1) ?? '', 200));
      let problem = `failed: ${lastLine || `exit status ${error.code ?? error.signal}`}`;
      if (typeof error.code === 'string') problem = `cannot be run (${error.code})`;
      if (error.code === 'ENOENT') problem = 'was not found';
      if (error.killed) problem = 'did not finish in time';
      reject(new Error(`${printable(basename(program))} ${problem}`, { cause: error }));
    });
    child.stdin?.end();
    if (onProgress && child.stderr) createInterface(child.stderr).on('line', (line) => onProgress(printable(line)));
  });
}
