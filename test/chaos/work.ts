import type { ScheduleInput, TaskInput, WorkflowInput } from '../../src/index.js';
import type { History } from './checker/history.js';
import type { Random } from './random.js';

export const QUEUES: History['queues'] = {
  DEFAULT: { concurrency: 200 },
  second: { concurrency: 200, rescueAfter: 15_000 },
  narrow: { concurrency: 3 },
  single: { concurrency: 1, rescueAfter: 8000 },
};
const WIDE = ['DEFAULT', 'second'];
const NARROW = ['narrow', 'narrow', 'single'];
const PRIORITIES = ['high', 'normal', 'normal', 'low'] as const;

const LINE_MODES = ['queue', 'queue', 'queue', 'dedupe', 'replace'] as const;

const QUICK = { work: 20, failRate: 0.05 };
/** Outlasts a short period, so that overlap policies have something to decide, and takes its time when told to stop. */
const SLOW = { work: 11_000, cleanUp: 1500 };
const SLOW_COMMAND = { type: 'command', payload: SLOW };
/** Short enough for a fault to outlast it while a slow task still runs. */
const HASTY = { rescueAfter: '7s' };

const FOLLOW_UPS = { onSuccess: 'chaos:success', onFailure: 'chaos:failure' };

/** A diamond over two queues, whose last step ignores the failure of one side. */
export const WORKFLOW: WorkflowInput = {
  name: 'diamond',
  ...FOLLOW_UPS,
  steps: [
    { name: 'top', type: 'chaos' },
    { name: 'left', type: 'chaos', needs: ['top'], queue: 'second', onFailure: FOLLOW_UPS.onFailure },
    { name: 'right', type: 'chaos', needs: ['top'], priority: 'high', delay: '300ms' },
    { name: 'bottom', type: 'chaos', needs: ['left', 'right'], ignoreFailures: ['right'] },
  ],
};
const FLOW = { type: undefined, workflow: WORKFLOW.name };
const SLOW_STEPS = { work: 4000, cleanUp: 1500 };

const POLICIES: Partial<ScheduleInput>[] = [
  {},
  {},
  { catchup: 'all' },
  { catchup: 'all', priority: 'high' },
  { catchup: 'none' },
  { overlap: 'skip', ...SLOW_COMMAND },
  { overlap: 'skip', ...SLOW_COMMAND, ...HASTY, exclusive: true },
  { overlap: 'skip', ...SLOW_COMMAND, ...HASTY, atMostOnce: true },
  { overlap: 'queue', ...SLOW_COMMAND },
  { overlap: 'queue', catchup: 'all', type: 'command', payload: { work: 100 } },
  { overlap: 'replace', ...SLOW_COMMAND, schedule: '@every 10s' },
  { overlap: 'replace', payload: SLOW },
  { overlap: 'skip', jitter: '3s', priority: 'low' },
  { jitter: '5s' },
  { limit: 2 },
  { limit: 12, catchup: 'all' },
  { deadline: '4s' },
  { pauseAfterFailures: 2, maxTries: 1, payload: { work: 20, failRate: 0.5 } },
  { schedule: '@after 8s' },
  FOLLOW_UPS,
  { ...FLOW, catchup: 'all' },
  { ...FLOW, overlap: 'skip', payload: SLOW_STEPS },
  { ...FLOW, overlap: 'queue', payload: SLOW_STEPS },
  { ...FLOW, overlap: 'replace', payload: SLOW_STEPS },
  { ...FLOW, pauseAfterFailures: 2, maxTries: 1, payload: { work: 20, failRate: 0.3 } },
];

const DAY = 86_400_000;
const iso = (time: number) => new Date(Math.floor(time / 1000) * 1000).toISOString().replace('.000', '');

/** The calendar that is edited throughout: a stretch of seconds that is soon to come, or has just passed. */
export function closure(random: Random) {
  const start = Date.now() + random.between(-20, 20) * 1000;
  return `${iso(start)}..${iso(start + random.between(5, 25) * 1000)}`;
}

/** The calendar that makes slots move into the run from the day before it. */
export const yesterday = () => `${iso(Date.now() - 1.5 * DAY)}..${iso(Date.now() - 0.5 * DAY)}`;

const CLOSED = { except: ['closed'] };
const lateYesterday = (random: Random) => iso(Date.now() - DAY + random.between(10, 40) * 1000);

/** Each takes the place of a policy, once. */
const FORMS: ((random: Random) => Partial<ScheduleInput>)[] = [
  () => CLOSED,
  () => ({ concurrencyKey: 'customer3', concurrencyLimit: 3, ...HASTY }),
  () => ({ ...CLOSED, catchup: 'all', schedule: '@every 3s' }),
  () => ({ ...CLOSED, jitter: '5s' }),
  () => ({ ...CLOSED, overlap: 'skip', ...SLOW_COMMAND }),
  () => ({ ...CLOSED, limit: 12 }),
  (random) => ({ schedule: '@every 7s', start: iso(Date.now() + random.between(-60, 30) * 1000) }),
  (random) => ({ schedule: '@every 1 day', start: lateYesterday(random) }),
  (random) => ({
    schedule: Array.from({ length: 6 }, () => `@at ${lateYesterday(random)}`).join('; '),
    except: ['yesterday'],
    onExcept: 'next',
  }),
];

export const SCHEDULES = 3 * POLICIES.length + FORMS.length;

export function scheduleInput(random: Random, index: number): ScheduleInput {
  const base = { type: 'chaos', queue: random.pick(WIDE), payload: QUICK, maxTries: 3 };
  const policy = FORMS[index - 3 * POLICIES.length]?.(random) ?? POLICIES[index % POLICIES.length];
  const limits = index % 5 === 0 && { alertIfLate: '3s', alertIfLonger: '2s' };
  return { name: `s${index}`, schedule: expression(random), ...base, ...policy, ...limits };
}

export function expression(random: Random): string {
  if (random.chance(0.1)) return `0-59/30 * * * * *; ${expression(random)}`;
  if (random.chance(0.1)) return `${random.between(40, 59)}-${random.between(10, 30)}/15 * * * * * 2020-2199`;
  if (random.chance(0.5)) return `@every ${random.between(10, 30)}s`;
  const step = random.pick([10, 15, 20, 30]);
  // Many start at 0, so that they fall due in a burst.
  return `${random.chance(0.5) ? 0 : random.between(1, step - 1)}-59/${step} * * * * *`;
}

export function adHocTask(random: Random, earlier: string[]): TaskInput {
  const parents = [random.between(1, 5), random.between(1, 20)].flatMap((back) => earlier.at(-back) ?? []);
  const links = { dependencies: parents, loadDependencies: true, ignoreFailures: random.chance(0.3) };
  const key = random.chance(0.25) ? `key${random.between(1, 5)}` : undefined;
  // Few keys, so that their tasks meet. The number in a key is its limit.
  const concurrencyLimit = random.chance(0.3) ? random.between(1, 3) : undefined;
  const isNarrow = random.chance(0.25);
  const isCommand = isNarrow || key !== undefined || random.chance(0.25);
  const work = random.pick(isNarrow ? [100, 300, 1000] : [0, 50, 500, 3000]);
  const caution = random.pick([{}, {}, { timeout: '2s' }, { atMostOnce: true }, { exclusive: true, ...HASTY }]);
  return {
    type: isCommand ? 'command' : 'chaos',
    queue: random.pick(isNarrow ? NARROW : WIDE),
    // The longest clean-up is cut short by SIGKILL.
    payload: { work, cleanUp: random.pick([0, 700, 3000]), failRate: 0.3 },
    maxTries: random.between(1, 4),
    priority: random.pick(PRIORITIES),
    delay: random.chance(0.25) ? random.between(200, 8000) : undefined,
    key,
    keyMode: key === undefined ? undefined : random.pick(['dedupe', 'replace', 'keep-time'] as const),
    ...(key !== undefined && random.chance(0.5) && { key: 'line', keyMode: random.pick(LINE_MODES) }),
    ...(concurrencyLimit && { concurrencyKey: `customer${concurrencyLimit}`, concurrencyLimit, ...HASTY }),
    ...(isCommand && caution),
    ...(random.chance(0.15) && links),
    ...(random.chance(0.15) && FOLLOW_UPS),
  };
}

/** Tasks that harm the worker that takes them. Back to back, the short blocks would outlast the ordinary rescue time. */
export const HARMFUL = {
  'task that kills its worker': [{ type: 'chaos', payload: { harm: 'crash' }, maxTries: 1, ...HASTY }],
  'task that blocks its worker': [{ type: 'chaos', payload: { harm: 'block', work: 13_000 }, maxTries: 2 }],
  'burst of tasks that block': Array(10).fill({ type: 'chaos', payload: { harm: 'block', work: 1500 }, maxTries: 3 }),
} satisfies Record<string, TaskInput[]>;
