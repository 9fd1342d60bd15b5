import { fileURLToPath } from 'node:url';
import { AjcError, messageOf } from '../../../base/errors.js';
import type { Logger } from '../../../base/logger.js';

const OWN_CODE = new URL('../../../', import.meta.url);

/**
 * Keeps the worker alive when a handler throws from a timer or an event, so that other tasks are not lost with it. If
 * the try that caused it never ends, it times out. An error from ajc's own code still ends the process, since nothing
 * can be promised after one.
 */
export function surviveStrayErrors(log: Logger): void {
  const fatal = process.listeners('uncaughtException');
  process.removeAllListeners('uncaughtException').on('uncaughtException', (error, origin) => {
    if (isOwn(error)) for (const listener of fatal) listener(error, origin);
    else log.error({ err: error }, `Uncaught exception in a handler: ${messageOf(error)}`);
  });
}

function isOwn(error: unknown): boolean {
  // An AjcError is a refusal of what a handler asked for, not a fault.
  const lines = error instanceof Error && !(error instanceof AjcError) ? String(error.stack).split('\n') : [];
  const frames = lines.filter((line) => /^\s+at .*:\d+:\d+\)?$/.test(line) && !/[( ]node:/.test(line));
  const isOurs = (frame: string): boolean => frame.includes(OWN_CODE.href) || frame.includes(fileURLToPath(OWN_CODE));
  return frames.some(isOurs) && frames.every((frame) => isOurs(frame) || /node_modules[\\/]nats[\\/]/.test(frame));
}
