import { type ChildProcessByStdio, spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import type { Readable } from 'node:stream';
import { AjcError } from '../base/errors.js';
import { printable, shorten } from '../base/text.js';

export interface ServerExit {
  /** Whether `stop()` ended it. */
  requested: boolean;
  /** One line: the fatal error in its log, else its exit status or signal. */
  reason: string;
}

export interface ServerProcess {
  pid: number;
  port: number;
  /** Shuts the server down and waits for it to exit. It may be called again. */
  stop(): Promise<void>;
  /** Resolves when the server has exited, for whatever reason. It never rejects. */
  exited: Promise<ServerExit>;
}

type Child = ChildProcessByStdio<null, null, Readable>;

const SHUTDOWN_TIMEOUT = 10_000;
const LOG_LINE = /^\[\d+\] [\d/]+ [\d:.]+ \[(\w+)\] (.*)$/;
const LISTENING = /^Listening for client connections on .*:(\d+)$/;

/** Waits for its input to close, ends the server even if frozen, and keeps the log open while that shuts down. */
const WATCHDOG = 'read _; kill -TERM "$1"; kill -CONT "$1"; exec sleep 5';

/**
 * Runs nats-server and resolves once it is ready for clients. The server is out of reach of the terminal's Ctrl-C,
 * so that its clients can shut down first, yet ends when this process does, even by SIGKILL.
 */
export function launchServer(binary: string, args: string[]): Promise<ServerProcess> {
  // On Windows a hidden child has a console of its own, and is ended with its parent unless it is detached.
  const detached = process.platform !== 'win32';
  const child = spawn(binary, args, { detached, windowsHide: true, stdio: ['ignore', 'ignore', 'pipe'] });
  if (detached && child.pid !== undefined) endWithThisProcess(child);

  let requested = false;
  let fault: string | undefined;
  const exited = new Promise<ServerExit>((resolve) => {
    child.on('error', (error) => {
      fault ??= error.message;
    });
    child.once('close', (code, signal) => {
      const reason = fault ?? (signal ? `it was ended by ${signal}` : `it exited with status ${code}`);
      resolve({ requested, reason: printable(shorten(reason, 400)) });
    });
  });

  const stop = async (): Promise<void> => {
    requested = true;
    child.kill('SIGTERM');
    const timer = setTimeout(() => child.kill('SIGKILL'), SHUTDOWN_TIMEOUT);
    await exited;
    clearTimeout(timer);
  };

  return new Promise((resolve, reject) => {
    let port = 0;
    createInterface(child.stderr).on('line', (line) => {
      // A bad option or a panic is written as plain text, with the cause first.
      const [, level = 'FTL', message = line.replace(/^nats-server: /, '')] = LOG_LINE.exec(line) ?? [];
      if (level === 'FTL' && message !== '') fault ??= message;
      port = Number(LISTENING.exec(message)?.[1] ?? port);
      if (message === 'Server is ready' && !fault && child.pid) resolve({ pid: child.pid, port, stop, exited });
    });
    void exited.then(({ reason }) => {
      reject(new AjcError('unavailable', `nats-server did not start: ${reason}`, { reason: 'server_not_started' }));
    });
  });
}

/** The system closes the watchdog's input however this process ends, which no exit handler could promise. */
function endWithThisProcess(server: Child): void {
  const watchdog = spawn('/bin/sh', ['-c', WATCHDOG, 'ajc-watchdog', String(server.pid)], {
    detached: true,
    stdio: ['pipe', 'ignore', 'ignore', server.stderr],
  });
  // Node stops reading a stream that it has handed to a child.
  server.stderr.resume();
  watchdog.on('error', () => process.once('exit', () => server.kill()));
  server.once('exit', () => watchdog.kill('SIGKILL'));
}
