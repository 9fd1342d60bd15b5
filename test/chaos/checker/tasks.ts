import { CLOCK_TOLERANCE, groupBy, isFinal, type Stored, type TryLine } from './history.js';

/** A retry of a workflow's run gives it and its failed steps a new life. `life` is a task's writes, oldest first. */
export function* checkRounds(life: Stored[], lines: TryLine[]): Generator<string> {
  const linesByRound = groupBy(lines, ({ round = 0 }) => round);
  for (const [round, writes] of groupBy(life, ({ value }) => value.round ?? 0)) {
    const last = writes.at(-1)!;
    // The write that ended an earlier round may not have been seen.
    if (last === life.at(-1) || isFinal(last.value.state)) yield* checkTask(writes, linesByRound.get(round) ?? []);
  }
}

/** A task ends once, and its record agrees with what its handlers wrote down. */
function* checkTask(life: Stored[], lines: TryLine[]): Generator<string> {
  const record = life.at(-1)!.value;
  const started = lines.filter(({ event }) => event === 'started');
  if (!isFinal(record.state)) yield `it never ended, and is still ${record.state}`;
  else if (record.state !== 'complete' && !record.last_err) yield `it is ${record.state} without a reason`;

  const ends = life.filter(({ value }) => isFinal(value.state));
  const told = lines.filter(({ event }) => event === 'stored');
  const toldEnds = told.filter(({ state }) => isFinal(state!));
  if (ends.length > 1) yield `it has two outcomes: ${ends.map(({ value }) => value.state).join(', then ')}`;
  else if (ends[0] && ends[0] !== life.at(-1)) yield `it was ${ends[0].value.state}, and then ${record.state} again`;
  else if (toldEnds.length > 1 || toldEnds.some((line) => line.state !== record.state || line.try !== record.tries)) {
    const stories = toldEnds.map((line) => `${line.state} on try ${line.try}`).join(' and ');
    yield `it has two outcomes: workers stored ${stories}, and it is ${record.state} on try ${record.tries}`;
  }
  for (const [number, outcomes] of groupBy(told, (line) => line.try)) {
    if (outcomes.length > 1) yield `its try ${number} has ${outcomes.length} outcomes`;
  }
  const errors = life.flatMap(({ value }) => value.errors ?? []);
  const unspent = new Set(errors.filter(({ error }) => /no try was spent/.test(error)).map(({ time }) => time)).size;
  for (const [number, events] of groupBy(lines, (line) => line.try)) {
    // Only a try that was handed back, or lost together with others, starts again under its number.
    const count = (event: string) => events.filter((line) => line.event === event).length;
    if (count('started') > count('aborted') + unspent + 1) yield `its try ${number} started ${count('started')} times`;
  }

  const isLastTry = (line: TryLine) => line.try === record.tries && line.token === record.result.payload;
  if (record.state === 'complete' && !record.steps && !started.some(isLastTry))
    yield 'its result is not that of its last try';
  if (record.tries > record.max_tries) yield `it had ${record.tries} tries of ${record.max_tries}`;

  const first = life[0]!.value;
  const earliest = first.scheduled_for ?? (first.state === 'new' && first.tries === 0 ? first.not_before : undefined);
  const early = Date.parse(earliest) - Math.min(...started.map(({ at }) => at));
  if (early > CLOCK_TOLERANCE) yield `it started ${early} ms before ${earliest}`;
}

/** Of tasks that must take turns, none gets to `state` (or is stored at all) until the one before it has ended. */
export function* checkTurns(lives: Stored[][], state?: string): Generator<string> {
  const spans = lives
    .flatMap((life) => {
      const from = life.find(({ value }) => state === undefined || value.state === state);
      return from ? [{ from, to: life.at(-1)! }] : [];
    })
    .sort((a, b) => a.from.sequence - b.from.sequence);
  for (const [index, { from }] of spans.entries()) {
    const before = spans[index - 1]?.to;
    if (before && before.sequence > from.sequence) yield `task ${from.key} overlaps task ${before.key}`;
  }
}
