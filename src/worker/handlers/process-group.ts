import { type ChildProcess, execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, constants, openSync } from 'node:fs';
import { Socket } from 'node:net';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { Alarm, sleep, systemClock } from '../../base/clock.js';
import { SECOND } from '../../base/duration.js';
import type { Logger } from '../../base/logger.js';
import type { KillTime } from '../../model/handler.js';
import { killAtExit } from './orphan-guard.js';
import { startWatchdog } from './watchdog.js';

const KILL_AFTER = 2 * SECOND;
const EXIT_POLL_INTERVAL = 20;
/** How long output may trail the command's exit. Only a process left in the background holds the pipe that long. */
const TRAILING_OUTPUT_WAIT = SECOND;

const STREAMS = ['stdout', 'stderr'] as const;
type Stream = (typeof STREAMS)[number];

export interface GroupOptions {
  program: string;
  args: readonly string[];
  cwd: string | undefined;
  env: NodeJS.ProcessEnv;
  /** The file to give as stdin. */
  inputPath: string;
  /** A private directory, for the pipes. */
  directory: string;
  signal: AbortSignal;
  killTime: KillTime | undefined;
  log: Logger;
  onOutput(stream: Stream, chunk: Buffer): void;
}

export interface Exit {
  code: number | null;
  signal: NodeJS.Signals | null;
}

const running = new Set<ChildProcess>();

// A group of its own is out of reach of the terminal's Ctrl-C, and must not outlive a worker that exits.
function killRunning(): void {
  for (const child of running) signalGroup(child, 'SIGKILL');
}

function guardRunning(): void {
  killAtExit([...running].flatMap(({ pid }) => pid ?? []));
}

/** Runs a program as the leader of a new process group. When `signal` aborts, the whole group is ended first. */
export async function runGroup(options: GroupOptions): Promise<Exit> {
  const { signal, killTime, log } = options;
  const pipes = await makePipes(options.directory);
  signal.throwIfAborted();
  const { child, outputs } = start(options, pipes);

  const drained = new Alarm(systemClock);
  let open = outputs.length;
  for (const [index, output] of outputs.entries()) {
    output
      .on('data', (chunk: Buffer) => options.onOutput(STREAMS[index] ?? 'stdout', chunk))
      .on('error', () => output.destroy());
    output.on('close', () => --open === 0 && drained.ring());
  }

  let ending: Promise<void> | undefined;
  const end = (): void => {
    ending = endGroup(child);
  };
  signal.addEventListener('abort', end);
  if (running.add(child).size === 1) process.on('exit', killRunning);
  guardRunning();
  const unwatched = (error: Error): void =>
    log.warn({}, `Could not start the watchdog that kills an exclusive command if this worker hangs: ${error.message}`);
  const stopWatchdog = killTime && child.pid !== undefined ? startWatchdog(child.pid, killTime, unwatched) : undefined;
  try {
    const [code, exitSignal] = await once(child, 'exit');
    await drained.sleep(TRAILING_OUTPUT_WAIT);
    await ending;
    return { code, signal: exitSignal };
  } finally {
    signal.removeEventListener('abort', end);
    stopWatchdog?.();
    running.delete(child);
    guardRunning();
    if (running.size === 0) process.off('exit', killRunning);
    // Closing the pipe would end a process left in the background with SIGPIPE, so what it writes is discarded.
    for (const output of outputs) output.removeAllListeners('data').resume().unref();
  }
}

/**
 * Node's own pipes are sockets, on which `> /dev/stderr` fails on Linux. Named pipes do not have that fault. Returns none
 * on a host that lacks `mkfifo`, which then gets Node's.
 */
function makePipes(directory: string): Promise<string[]> {
  if (process.platform === 'win32') return Promise.resolve([]);
  const paths = STREAMS.map((stream) => join(directory, stream));
  return promisify(execFile)('mkfifo', paths).then(
    () => paths,
    () => [],
  );
}

function start(options: GroupOptions, pipes: string[]): { child: ChildProcess; outputs: Socket[] } {
  const { program, args, cwd, env, inputPath } = options;
  const readers: Socket[] = [];
  const descriptors: number[] = [];
  try {
    descriptors.push(openSync(inputPath, 'r'));
    for (const path of pipes) {
      readers.push(new Socket({ fd: openSync(path, constants.O_RDONLY | constants.O_NONBLOCK), writable: false }));
      descriptors.push(openSync(path, constants.O_WRONLY));
    }
    const stdio = [0, 1, 2].map((index) => descriptors[index] ?? 'pipe');
    const child = spawn(program, args, { cwd, env, stdio, detached: process.platform !== 'win32' });
    return { child, outputs: [...readers, child.stdout, child.stderr].filter((stream) => stream instanceof Socket) };
  } catch (error) {
    for (const reader of readers) reader.destroy();
    throw error;
  } finally {
    for (const descriptor of descriptors) closeSync(descriptor);
  }
}

async function endGroup(child: ChildProcess): Promise<void> {
  const killAt = systemClock.monotonic() + KILL_AFTER;
  signalGroup(child, 'SIGTERM');
  while (systemClock.monotonic() < killAt) {
    await sleep(systemClock, EXIT_POLL_INTERVAL);
    if (!signalGroup(child, 0)) return;
  }
  signalGroup(child, 'SIGKILL');
}

/** Returns whether any process was there to signal. */
function signalGroup(child: ChildProcess, signal: NodeJS.Signals | 0): boolean {
  if (child.pid === undefined) return false;
  try {
    return process.platform === 'win32' ? child.kill(signal) : process.kill(-child.pid, signal);
  } catch {
    return false;
  }
}
