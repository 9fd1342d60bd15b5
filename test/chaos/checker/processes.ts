// A limit holds for processes, so these go by what handlers and commands wrote down, and not by the tasks' states.
import { CLOCK_TOLERANCE, groupBy, type History, iso, type Stored } from './history.js';
import { type Span, Terms } from './spans.js';

/** A worker that runs a blocking handler may have stored its last heartbeat this long before. */
const HEARTBEAT_LAG = 3000;
const ENDINGS = { succeeded: 'succeeded', failed: 'failed', aborted: 'was aborted', killed: 'was killed' };

/** Yields a subject and its fault. */
export function* checkProcesses(history: History, lives: Map<string, Stored[]>): Generator<[string, string]> {
  const terms = new Terms(history);
  const spans = terms.spans();
  const about = (subject: string, faults: Iterable<string>) =>
    [...faults].map((fault): [string, string] => [subject, fault]);

  for (const [id, tries] of groupBy(spans, ({ task }) => task)) {
    yield* about(`task ${id}`, checkLimit(tries, 1));
    if (terms.option(tries[0]!.record, 'at_most_once')) yield* about(`task ${id}`, checkAtMostOnce(tries));
  }
  for (const [key, held] of groupBy(spans, ({ record }) => record.key)) {
    if (key !== undefined)
      yield* about(
        `key ${key}`,
        checkLimit(held, 1, ({ task }) => task),
      );
  }
  for (const [key, held] of groupBy(spans, ({ record }) => record.concurrency_key)) {
    const limit = held[0]!.record.concurrency_limit ?? 1;
    if (key !== undefined)
      yield* about(
        `concurrency key ${key}`,
        checkLimit(held, limit, ({ task }) => task),
      );
  }
  // A schedule that is deleted and added again is another schedule.
  const deletions = history.revisions.filter(({ value }) => !value);
  const scheduleOf = ({ schedule, scheduled_for }: any) =>
    `${schedule} ${deletions.filter(({ key, time }) => key === schedule && time < Date.parse(scheduled_for)).length}`;
  for (const [name, turns] of groupBy(spans, ({ turn }) => turn && scheduleOf(turn))) {
    if (name)
      yield* about(
        `schedule ${turns[0]!.turn.schedule}`,
        checkLimit(turns, 1, ({ turn }) => turn.id),
      );
  }
  for (const [name, running] of groupBy(spans, ({ record }) => record.queue)) {
    yield* about(`queue ${name}`, checkLimit(running, history.queues[name]?.concurrency ?? Infinity));
  }
  const harms = spans.filter(({ harm }) => harm);
  for (const { key, value } of history.records) {
    if (!terms.option(value, 'at_most_once'))
      yield* about(`task ${key}`, checkNeighbours(lives.get(key)!, harms, terms));
  }
}

/** Whenever one starts, at most `limit` holders are alive, not counting those whose worker has forfeited its claim. */
function* checkLimit(spans: Span[], limit: number, holderOf = (span: Span): unknown => span): Generator<string> {
  let alive: Span[] = [];
  for (const span of spans) {
    if (span.forfeited <= span.at) continue;
    alive = alive.filter(({ until, forfeited }) => Math.min(until, forfeited) > span.at);
    const others = alive.filter((other) => holderOf(other) !== holderOf(span));
    if (new Set(others.map(holderOf)).size >= limit) {
      const beside = others.map((other) => `${nameOf(other)}, which ran ${other.until - span.at} ms longer`);
      yield `${nameOf(span)} started at ${iso(span.at)} beside ${beside.join(', and ')}`;
    }
    alive.push(span);
  }
}

/** Only a try that failed by itself may be followed by another. */
function* checkAtMostOnce(tries: Span[]): Generator<string> {
  for (const [index, span] of tries.entries()) {
    const before = tries[index - 1];
    if (before && before.outcome !== 'failed') {
      yield `it is to run at most once, yet started at ${iso(span.at)} after a try that ${ENDINGS[before.outcome ?? 'killed']}`;
    }
  }
}

/** A task that ended because its worker fell silent must not owe that silence to another task. */
function* checkNeighbours(life: Stored[], harms: Span[], terms: Terms): Generator<string> {
  const { key: id, value: record, time: ended } = life.at(-1)!;
  if (record.state === 'complete' || !/stopped sending heartbeats/.test(record.last_err)) return;
  const claim = life.find(({ value }) => value.state === 'active' && value.tried === record.tried);
  if (!claim || harms.some(({ task, harm }) => task === id && harm === 'crash')) return;
  // The try was given back, but no task may start after its deadline.
  if (record.tries < claim.value.tries && Date.parse(record.deadline) <= ended + CLOCK_TOLERANCE) return;

  const rescueTime = terms.rescueTime(record, claim.value.tries);
  const { from } = terms.silence(claim.value.worker, claim.time, rescueTime);
  const to = Math.min(from + rescueTime, ended);
  const neighbours = harms.filter(
    ({ task, worker, at, until }) => task !== id && worker === claim.value.worker && at < to && until >= from,
  );
  const killer = neighbours.find(({ harm }) => harm === 'crash');
  const blocked = neighbours.reduce((sum, { at, until }) => sum + Math.min(until, to) - Math.max(at, from), 0);
  if (killer) yield `it is ${record.state} because ${nameOf(killer)} killed its worker at ${iso(killer.at)}`;
  else if (neighbours[0] && blocked >= to - from - HEARTBEAT_LAG) {
    yield `it is ${record.state} because ${nameOf(neighbours[0])} blocked its worker from ${iso(neighbours[0].at)}`;
  }
}

const nameOf = (span: Span) => `try ${span.try} of ${span.task}`;
