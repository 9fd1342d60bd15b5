import { existsSync } from 'node:fs';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { invalid, messageOf } from '../../base/errors.js';
import { isSecretKey, maskOutput, maskText, maskValues, secretValuesIn } from '../../base/mask.js';
import { printable, quote, shorten } from '../../base/text.js';
import { COMMAND_RESULTS, type Handler, TerminateTask, type TryContext } from '../../model/handler.js';
import type { Task } from '../../model/task-view.js';
import { Body } from './body.js';
import { CappedOutput } from './output.js';
import { type Exit, type GroupOptions, runGroup } from './process-group.js';
import { taskVariables } from './task-variables.js';
import { asTryContext, recordText } from './try-context.js';

export interface CommandOptions {
  /** A program and its arguments, run as they are; or a line for `shell`. Task data never becomes part of either. */
  command: string | readonly string[];
  /** Runs a `command` that is a string, as `<shell> -c <command>`. The default is `/bin/sh`. */
  shell?: string;
  cwd?: string;
  /** Added to the worker's environment, from which its NATS settings and its own secrets are left out. */
  env?: Record<string, string>;
  /** Text for stdin, in place of the payload. */
  stdin?: string;
  /** What becomes the result: stdout and stderr together (`output`, the default), `stdout` alone, or stdout as `json`. */
  result?: (typeof COMMAND_RESULTS)[number];
  /** Bytes to keep. The default is 16 KiB of output, half from each end, and the first 256 KiB of stdout as a result. */
  maxOutput?: number;
}

const LARGEST_MAX_OUTPUT = 1024 * 1024;
const ERROR_OUTPUT = 8 * 1024;
/** The last line of stderr is often a summary or a trap's, with the cause just above it. */
const QUOTED_LINES = 3;
const LONGEST_QUOTE = 450;

type OnOutput = GroupOptions['onOutput'];

/** Runs a command for each task. Exit code 0 completes the task with the output as its result; any other retries. */
export function commandHandler(options: CommandOptions): Handler {
  checkOptions(options);
  return async (task, handlerContext) => {
    const context = asTryContext(handlerContext, 'command');
    const output = new CappedOutput(options.maxOutput);
    // The worker may store the outcome of an aborted try before the command has gone.
    const keepSoFar = (): void => context.keepOutput({ text: maskValues(output.text(), secrets) });
    context.signal.addEventListener('abort', keepSoFar);
    const errors = new CappedOutput(ERROR_OUTPUT);
    const stdout = (options.result ?? 'output') === 'output' ? undefined : new Body(options.maxOutput);
    const secrets = secretValuesIn({ ...process.env, ...options.env }, context.secretKeys);
    const onOutput: OnOutput = (stream, chunk) => {
      output.add(chunk);
      if (stream === 'stderr') errors.add(chunk);
      else stdout?.add(chunk);
      context.print?.(stream, chunk, secrets);
    };
    const exit = await run(options, task, context, onOutput).finally(() =>
      context.signal.removeEventListener('abort', keepSoFar),
    );
    const text = output.text();
    const shown = { text: maskValues(text, secrets) };
    context.keepOutput(exit.code === null ? shown : { ...shown, exit_code: exit.code });
    context.signal.throwIfAborted();
    if (exit.code === 0) {
      if (stdout) return stdout.toResult(context, options.result === 'json' ? jsonOf(stdout) : undefined);
      context.describeResult?.({ value: text, cut: output.cut });
      return text;
    }
    const [ofErrors = [], ofAll = []] = [errors.text(), text].map((each) =>
      maskOutput(each, context.secretKeys, secrets)
        .split(/[\r\n]/)
        .map((line) => line.trim())
        .filter(Boolean),
    );
    throw new Error(describeFailure(exit, ofErrors.length > 0 ? ofErrors.slice(-QUOTED_LINES) : ofAll.slice(-1)));
  };
}

/** Undefined for output that was cut, which is kept as text. */
function jsonOf(stdout: Body): string | undefined {
  const json = stdout.text()?.trim() === '' ? 'null' : stdout.json();
  if (json !== undefined || stdout.cut) return json;
  // The work is done, so another try would only do it twice.
  throw new TerminateTask('the command exited with code 0, but its stdout is not JSON; print all else to stderr');
}

async function run(options: CommandOptions, task: Task, context: TryContext, onOutput: OnOutput): Promise<Exit> {
  const { command, shell = '/bin/sh', cwd } = options;
  const [program = '', ...args] = typeof command === 'string' ? [shell, '-c', command] : command;
  const directory = await mkdtemp(resolve(tmpdir(), 'ajc-task-'));
  try {
    const taskPath = join(directory, 'task.json');
    const inputPath = join(directory, 'stdin');
    await writeFile(taskPath, recordText(context), { mode: 0o600 });
    await writeFile(inputPath, options.stdin ?? task.payloadBytes, { mode: 0o600 });
    return await runGroup({
      program,
      args,
      cwd,
      env: {
        ...inheritedVariables(),
        AJC_NAMESPACE: context.namespace,
        ...options.env,
        CHORIA_AJ_TASK: taskPath,
        // `spawn` leaves out a variable that is undefined, so one inherited from an outer task does not show through.
        ...taskVariables(context.record),
      },
      inputPath,
      directory,
      signal: context.signal,
      killTime: context.killTime,
      log: context.log,
      onOutput,
    }).catch((error: unknown) => {
      context.signal.throwIfAborted();
      throw new Error(`cannot run ${quote(maskText(program))}: ${describeStartError(error, program, cwd)}`);
    });
  } finally {
    await rm(directory, { recursive: true, force: true }).catch((error: unknown) =>
      context.log.warn({ error, directory }, 'Could not remove the files of a command'),
    );
  }
}

function inheritedVariables(): NodeJS.ProcessEnv {
  const isWithheld = (name: string): boolean =>
    /^NATS_|^AJC_.*(SIGN|KEY|SEED|CREDS)/i.test(name) || (/^AJC_/i.test(name) && isSecretKey(name));
  return Object.fromEntries(Object.entries(process.env).filter(([name]) => !isWithheld(name)));
}

function describeFailure(exit: Exit, lines: string[]): string {
  const outcome = exit.code === null ? `command was ended by ${exit.signal}` : `command exited with code ${exit.code}`;
  const quoted = lines.map((line) => printable(shorten(line, Math.min(200, LONGEST_QUOTE / lines.length))));
  return quoted.length > 0 ? `${outcome}: ${quoted.join(' | ')}` : outcome;
}

function describeStartError(error: unknown, program: string, cwd: string | undefined): string {
  if (cwd !== undefined && !existsSync(cwd)) return `its working directory ${quote(cwd)} does not exist`;
  const { code } = error as NodeJS.ErrnoException;
  if (code === 'EACCES') return 'permission denied; make it executable with chmod +x';
  if (code !== 'ENOENT') return messageOf(error);
  return existsSync(resolve(cwd ?? '', program)) && program.includes('/')
    ? 'the interpreter on its first line was not found'
    : 'no such program; check its path and PATH';
}

function checkOptions({ command, shell, cwd, env = {}, maxOutput, result }: CommandOptions): void {
  if (result !== undefined && !COMMAND_RESULTS.includes(result)) {
    throw invalid(`result ${quote(String(result))} is not one of ${COMMAND_RESULTS.join(', ')}`, { field: 'result' });
  }
  const words: readonly unknown[] = Array.isArray(command) ? command : [command];
  if (typeof words[0] !== 'string' || words[0].trim() === '') {
    throw invalid('command is empty: give a shell line, or a program and its arguments', { field: 'command' });
  }
  const texts = { command: words, shell: [shell ?? ''], cwd: [cwd ?? ''], env: Object.entries(env).flat() };
  for (const [field, values] of Object.entries(texts)) {
    if (values.some((value) => typeof value !== 'string' || value.includes('\0'))) {
      throw invalid(`${field} must hold only text, with no NUL character`, { field });
    }
  }
  if (maxOutput !== undefined && !(Number.isInteger(maxOutput) && maxOutput > 0 && maxOutput <= LARGEST_MAX_OUTPUT)) {
    throw invalid(`maxOutput ${quote(String(maxOutput))} is out of range (1 to ${LARGEST_MAX_OUTPUT} bytes)`, {
      field: 'maxOutput',
    });
  }
}
