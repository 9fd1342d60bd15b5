import { groupBy, isFinal, type Stored } from './history.js';

type Lives = Map<string, Stored[]>;

const roundOf = ({ value }: Stored) => value.round ?? 0;

/** A task starts only after its parents have ended as it needs them to, and is unreachable only if one did not. */
export function* checkParents(life: Stored[], lives: Lives): Generator<string> {
  const record = life.at(-1)!.value;
  const required: string[] = record.dependencies ?? [];
  const endOf = (id: string) => lives.get(id)?.at(-1);
  const start = life.find(({ value }) => value.state === 'active' || value.state === 'complete');
  for (const id of start ? required : []) {
    const end = endOf(id);
    if (end?.value.state !== 'complete' || end.sequence > start!.sequence) yield `it started before ${id} completed`;
    else if (record.state === 'complete' && record.dependency_results?.[id]?.payload !== end.value.result.payload) {
      yield `it was not given the result of ${id}`;
    }
  }
  for (const id of start ? (record.optional_dependencies ?? []) : []) {
    const firstEnd = lives.get(id)?.find(({ value }) => isFinal(value.state) || value.round > roundOf(start!));
    if (!firstEnd || (firstEnd.sequence > start!.sequence && roundOf(firstEnd) <= roundOf(start!))) {
      yield `it started before ${id} ended`;
    }
  }
  if (record.state === 'unreachable' && required.every((id) => endOf(id)?.value.state === 'complete')) {
    yield 'it is unreachable, though all its parents completed';
  }
}

/** A run that started has one task for each step, none of which starts before all exist, and ends as they did. */
export function* checkRun(life: Stored[], stepLives: Stored[][]): Generator<string> {
  const end = life.at(-1)!;
  const { steps, state, cancelled, tries } = end.value;
  const byName = groupBy(stepLives, (each) => each[0]!.value.step);
  const began = life.find(({ value }) => value.state === 'active' && value.tries === 1);
  for (const { name } of steps) {
    const count = byName.get(name)?.length ?? 0;
    if (count > 1 || (count === 0 && tries > 0)) yield `its step ${name} has ${count} tasks`;
  }
  for (const each of stepLives) {
    const start = each.find(({ value }) => value.state === 'active');
    const { step } = each[0]!.value;
    if (start && (tries === 0 || start.sequence < (began?.sequence ?? 0))) yield `its step ${step} started before it`;
    if (each.slice(0, -1).some(({ value }) => value.state === 'complete')) yield `its step ${step} was run again`;
  }
  if (cancelled || tries === 0 || !isFinal(state)) return;

  const ends = stepLives.map((each) => each.at(-1)!);
  for (const { sequence, value } of ends) if (sequence > end.sequence) yield `it ended before its step ${value.step}`;
  const isIgnored = (name: string) => {
    const dependents = steps.filter(({ needs }: any) => needs?.includes(name));
    return dependents.length > 0 && dependents.every(({ ignores }: any) => ignores?.includes(name));
  };
  const succeeded = ends.every(({ value }) => value.state === 'complete' || isIgnored(value.step));
  if (succeeded !== (state === 'complete')) yield `it is ${state}, which is not what its steps came to`;
}

/** Each end of a task has the one follow-up that it asked for. An end before a retry may not have been seen. */
export function* checkFollowUps(life: Stored[], followUps: Stored[]): Generator<string> {
  const { follow_ups: asked = {}, round: retries = 0 } = life.at(-1)!.value;
  const ends = life.map(({ value }) => value).filter(({ state }) => isFinal(state));
  const wanted = ends.flatMap(({ state, cancelled }) => {
    const followUp = state === 'complete' ? asked.success : cancelled ? undefined : asked.failure;
    return followUp ? [`${followUp.type} of ${state}`] : [];
  });
  const found = followUps.map(({ value }) => {
    const outcome = JSON.parse(Buffer.from(value.payload, 'base64').toString());
    return `${value.type} of ${outcome.state}`;
  });
  const unseen = Math.max(0, retries + 1 - ends.length);
  const count = (kinds: string[], kind: string) => kinds.filter((each) => each === kind).length;
  for (const kind of new Set([...wanted, ...found])) {
    const extra = count(found, kind) - count(wanted, kind);
    if (extra < 0 || extra > unseen)
      yield `it has ${count(found, kind)} follow-up(s) ${kind}, not ${count(wanted, kind)}`;
  }
}
