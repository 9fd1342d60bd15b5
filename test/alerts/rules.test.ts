import { describe, expect, test } from 'vitest';
import { messagesOf, planMessages } from '../../src/alerts/batching.js';
import { nextAlert, UNTROUBLED } from '../../src/alerts/condition.js';
import { readDestinations } from '../../src/alerts/destination.js';
import { inertInChat, toMessage } from '../../src/alerts/message.js';
import { DAY } from '../../src/base/duration.js';
import { maskOutput } from '../../src/base/mask.js';
import { parseProject } from '../../src/config/project/project.js';
import { wants } from '../../src/model/alert.js';

/** The alerts that facts such as `['failed', 10]` raise, as `kind@time`, with the count where it is over one. */
function raised(...batches: [string, number, number?][][]) {
  const told: string[] = [];
  let condition = UNTROUBLED;
  for (const batch of batches) {
    let facts: any[] = batch.map(([kind, time, sequence]) => ({ kind, time, sequence }));
    for (let next = nextAlert(condition, facts); next; next = nextAlert(condition, facts)) {
      told.push(`${next.fact.kind}@${next.fact.time}${next.count > 1 ? `x${next.count}` : ''}`);
      ({ condition, rest: facts } = next);
    }
  }
  return told;
}

describe('what is news', () => {
  const story: [string, number][] = [
    ['recovered', 1],
    ['failed', 2],
    ['failed', 3],
    ['late', 4],
    ['recovered', 5],
    ['recovered', 6],
    ['failed', 7],
  ];

  test('a trouble is told when it begins and when it ends, and reading it all again tells nothing', () => {
    expect(raised(story, story, story.slice(2))).toEqual(['failed@2', 'late@4', 'recovered@5', 'failed@7']);
  });

  test('a trouble that lasts is told again after a day, and each pause is told', () => {
    expect(
      raised([
        ['failed', 1],
        ['failed', DAY],
        ['failed', DAY + 2],
      ]),
    ).toEqual(['failed@1', `failed@${DAY + 2}`]);
    expect(
      raised([
        ['paused', 1],
        ['paused', 1],
        ['paused', 2],
      ]),
    ).toEqual(['paused@1', 'paused@2']);
  });

  test('a task whose record is written again when its handler ends is counted once', () => {
    const written = (sequence: number, key: string, again: boolean): any => ({
      kind: 'failed',
      time: sequence,
      sequence,
      ending: { key, again },
    });
    const { condition } = nextAlert(UNTROUBLED, [written(1, 'T', true)])!;
    expect(nextAlert(condition, [written(2, 'T', false)])).toBeUndefined();
    expect(nextAlert(condition, [written(2, 'U', false)])).toMatchObject({ count: 1 });
  });

  test('tasks with no schedule are each counted once, also in a stream that was made again', () => {
    const three: any = [1, 2, 3].map((sequence) => ['failed', 10, sequence]);
    expect(raised(three, [...three, ['failed', 10, 4]], [['failed', 20, 1]])).toEqual([
      'failed@10x3',
      'failed@10',
      'failed@20',
    ]);
  });
});

describe('messages', () => {
  const alert = (kind: string, schedule: string): any => ({
    id: schedule,
    kind,
    schedule,
    count: 1,
    summary: schedule,
  });

  /** Sends what arrives every half second, and returns each message with the second at which it went out. */
  function deliver(arrivals: (tick: number) => any[], seconds: number) {
    const sent: { at: number; message: any }[] = [];
    let [pending, spent] = [[] as any[], {}];
    for (let tick = 0; tick < seconds * 2; tick++) {
      pending.push(...arrivals(tick));
      const plan = planMessages(pending, spent, tick * 500);
      if (!plan) continue;
      for (const alerts of messagesOf(pending, plan.summarized))
        sent.push({ at: tick / 2, message: toMessage(alerts as any) });
      [pending, spent] = [[], plan.spent];
    }
    return sent;
  }
  const flood = (tick: number) =>
    tick < 125 ? Array.from({ length: 8 }, (_, n) => alert('failed', `s${tick}-${n}`)) : [];

  test('a thousand failures in a minute make a few, which count them all', () => {
    const sent = deliver(flood, 180);
    expect(sent.length).toBeLessThanOrEqual(5);
    expect(sent.reduce((sum, { message }) => sum + message.count, 0)).toBe(1000);
    expect(sent.at(-1)!.message.text).toMatch(/- and \d+ more\nTo see more: ajc alerts list$/);
  });

  test('a flood of one kind does not delay another', () => {
    const sent = deliver((tick) => [...flood(tick), ...(tick === 20 ? [alert('late', 'backup')] : [])], 60);
    expect(sent.find(({ message }) => message.kind === 'late')).toMatchObject({ at: 10 });
  });

  test.each([
    [
      'tasks with no schedule',
      (tick) => [{ ...alert('failed', 'x'), schedule: undefined, type: 'mail', count: 8, id: `${tick}` }],
    ],
    [
      'a schedule that flaps',
      (tick) => (tick % 4 ? [] : [{ ...alert(tick % 8 ? 'recovered' : 'failed', 'flap'), again: true }]),
    ],
  ])("the noise of %s makes few messages, and does not delay a schedule's first failure", (_, noise) => {
    const sent = deliver((tick) => [...noise(tick), ...(tick === 60 ? [alert('failed', 'backup')] : [])], 60);
    expect(sent.find(({ message }) => message.schedule === 'backup')).toMatchObject({ at: 30, message: { count: 1 } });
    expect(sent.length).toBeLessThanOrEqual(10);
  });

  test('what an allowance holds back goes out at a stop', () => {
    const spent = { failed: DAY };
    expect(planMessages([alert('failed', 'a')], spent, 0)).toBeUndefined();
    expect(planMessages([alert('failed', 'a')], spent, 0, true)).toBeDefined();
  });

  test('a summary never says last that a schedule has recovered when it has failed again', () => {
    const pending = [alert('recovered', 'a'), alert('failed', 'a'), alert('failed', 'b'), alert('recovered', 'b')];
    const kinds = messagesOf(pending, ['failed']).map((alerts) =>
      alerts.map(({ kind, schedule }) => `${kind} ${schedule}`),
    );
    expect(kinds).toEqual([['failed a', 'failed b'], ['recovered b']]);
  });

  test('mentions, links and fences are not live in a chat, and an address stays as it is', () => {
    const inert = inertInChat('<!channel> @everyone [x](http://a) ``` ann@example.com');
    expect(inert).not.toMatch(/[<>]|@everyone|\]\(|```/);
    expect(inert).toContain('ann@example.com');
  });
});

describe('destinations', () => {
  test('every match that is given must hold, and an alert of the system passes them all', () => {
    const [ops] = readDestinations({ ops: { url: 'http://127.0.0.1', tag: ['db', 'web'], queue: 'Q' } });
    expect(wants(ops!, { kind: 'failed', queue: 'Q', tags: ['x', 'db'] })).toBe(true);
    expect(wants(ops!, { kind: 'failed', queue: 'R', tags: ['db'] })).toBe(false);
    expect(wants(ops!, { kind: 'failed', queue: 'Q' })).toBe(false);
    expect(wants(ops!, { kind: 'succeeded', queue: 'Q', tags: ['db'] })).toBe(false);
    expect(wants(ops!, { kind: 'no-scheduler' })).toBe(true);
  });

  test.each([
    [{ slack: 'hooks.example/secret-path' }, 'slack is not an http'],
    [{ email: 'a@b, c@d', smtp: 'smtp://h' }, 'give several as a list'],
    [{ email: 'a@b\r\nBcc: c@d', smtp: 'smtp://h' }, 'is not an address'],
    [{ email: 'a@b', smtp: 'u:secret-path@h' }, 'smtp must be a URL'],
    [{ email: 'a@b' }, 'smtp is required'],
    [{ url: 'http://h', slack: 'http://h' }, 'give url or slack, not both'],
    [{ url: 'http://h', on: 'fialed' }, '"fialed" is not one of failed'],
    [{ slak: 'http://h' }, 'did you mean "slack"?'],
    [{}, 'it needs one of url, slack'],
  ])('%j is refused', (fields: any, message) => {
    expect(() => readDestinations({ ops: fields })).toThrow(message);
    expect(() => readDestinations({ ops: fields })).not.toThrow('secret-path');
  });

  test("a destination's address is masked in what a job prints, as is the word after a secret flag", () => {
    readDestinations({ ops: { slack: 'http://127.0.0.1/T000/abc' } });
    expect(maskOutput('+ curl http://127.0.0.1/T000/abc --password two --user ann')).toBe(
      '+ curl [masked] --password [masked] --user ann',
    );
  });

  test('a file names the line of a mistake, and takes heartbeat in short', () => {
    const read = (text: string) => parseProject(text, 'ajc.yaml', {}).alerts.map((entry) => entry.fields());
    expect(read('alerts:\n  heartbeat: http://h/ping')).toEqual([{ heartbeat: 'http://h/ping' }]);
    expect(() => read('alerts:\n  ops:\n    url: http://h\n    on: [failed, never]')).toThrow(
      /line 4: destination "ops": on "never"/,
    );
    expect(() => read('heartbeat: http://h')).toThrow('put it under "alerts"');
  });
});
