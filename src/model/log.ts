import { amount, instant, integer, listOf, oneOf, optional, Shape, text } from '../base/shape.js';

export const LOG_SOURCES = ['stdout', 'stderr', 'debug', 'info', 'warn', 'error'] as const;
/** A command's stream, or the level of a line given to `context.log`. */
export type LogSource = (typeof LOG_SOURCES)[number];

/** Text from one source. It may hold many lines, and its last may go on in a later chunk. */
export interface LogChunk {
  /** Milliseconds since 1970. */
  time: number;
  source: LogSource;
  text: string;
}

/** One write of a try's output, as stored. */
export interface LogEntry {
  try: number;
  /** Tells this try from one of the same number before a retry by hand. */
  started: string;
  /** How many of the try's bytes came before this entry, kept or not, and how many came with it. */
  offset: number;
  size: number;
  /** Bytes just before it that were never stored. */
  cut?: number;
  /** The sequence of the try's entry before it, which may have been removed since. */
  previous?: number;
  chunks: LogChunk[];
}

export const logEntryShape = new Shape<LogEntry>({
  try: integer,
  started: instant,
  offset: amount,
  size: amount,
  cut: optional(amount),
  previous: optional(amount),
  chunks: listOf(new Shape<LogChunk>({ time: amount, source: oneOf(LOG_SOURCES), text }).fits),
});
