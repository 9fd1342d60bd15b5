import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { formatInstant } from '../../src/base/clock.js';
import { dialectWarning } from '../../src/cron/dialects/warning.js';
import { normalizeSchedule } from '../../src/cron/parse.js';
import { describeSchedule, nextRuns } from '../../src/index.js';

describe('an expression that names its dialect', () => {
  test.each([
    ['cron(0 8 1 * ? *)', '0 8 1 * *'],
    ['cron(0/15 * * * ? *)', '0/15 * * * *'],
    ['CRON( 0 18 ? * 2-6 * )', '0 18 * * MON-FRI'],
    ['cron(15 10 ? * 6L 2040-2042)', '0 15 10 * * FRIL 2040-2042'],
    ['cron(0 9 ? * 3#2 *)', '0 9 * * TUE#2'],
    ['cron(0 9 ? * L *)', '0 9 * * SAT'],
    ['cron(0 22-2 3W * ? *)', '0 22-2 3W * *'],
    ['rate(5 minutes)', '@every 5m'],
    ['rate(1 hour)', '@every 1h'],
    ['rate(7 days)', '@every 168h'],
    ['CRON_TZ=Asia/Tokyo at(2040-01-05T09:00:00)', 'CRON_TZ=Asia/Tokyo @at 2040-01-05T00:00:00Z'],
    ['quartz(0 0 9 ? * 2-6)', '0 9 * * MON-FRI'],
    ['quartz(/20 0 9 ? * 7-1 *)', '*/20 0 9 * * SAT-SUN'],
    ['quartz(0 0 9 15W * ?)', '0 9 15W * *'],
    ['spring(0 0 9 1-7 * MON)', '0 9 1-7 * &MON'],
    ['spring(0 0 9 * * */2)', '0 9 * * MON,WED,FRI,SUN'],
    ['spring(@daily)', '@daily'],
    ['cron(0 8 ? * 1 *); rate(1 day)', '0 8 * * SUN; @every 24h'],
  ])('%s is stored as %s, which draws no warning', (text, stored) => {
    expect(normalizeSchedule(text)).toBe(stored);
    expect(dialectWarning(stored)).toBeUndefined();
  });

  test('has the slots that Quartz and Spring give it', () => {
    const recorded = readFileSync(new URL('../fixtures/dialects.tsv', import.meta.url), 'utf8')
      .trim()
      .split('\n')
      .slice(1);
    const computed = recorded.map((line) => {
      const [text] = line.split('\t');
      const slots = nextRuns(text, { after: '2027-01-01T00:00:00Z', count: 6 });
      return `${text}\t${slots.map((slot) => formatInstant(slot.getTime())).join(' ')}`;
    });
    expect(computed).toHaveLength(150);
    expect(computed).toEqual(recorded);
  });

  test.each([
    ['cron(0 8 * * *)', 'has 5 field(s): write the six of AWS'],
    ['cron(0 8 1 * MON *)', 'gives both a day of month and a day of week'],
    ['cron(60 8 * * ? *)', 'minute 60 in "cron(60 8 * * ? *)" is out of range'],
    ['cron(0 8 * * ? *', 'must end with its closing parenthesis'],
    ['quartz(0 0 9 ? * 0)', 'use 1 (Sunday) to 7 (Saturday)'],
    ['quartz(0 0 9 ? * 1,)', 'is not understood'],
    ['spring(0 0 9 * * 8)', 'use 1 (Monday) to 7 (Sunday)'],
    ['spring(0 0 9 * * * 2040)', 'write six, with seconds first'],
    ['rate(0 minutes)', 'a number of minutes, hours or days'],
    ['rate(1 week)', 'a number of minutes, hours or days'],
  ])('%s is refused', (text, message) => expect(() => normalizeSchedule(text)).toThrow(message));
});

describe('an expression that does not name its dialect', () => {
  const words = (text: string) => describeSchedule(text, '').replaceAll(' (UTC)', '');

  test.each([
    ['0 12 * * ? *', 'AWS EventBridge', 'At 12:00, every day', 'At 12 minutes past the hour'],
    ['0/15 * * * ? *', 'AWS EventBridge', 'Every 15 minutes', 'Every 15 seconds'],
    ['0 10 ? * 2 *', 'AWS EventBridge', 'At 10:00, only on Monday', 'only in February'],
    ['0 0 9 ? * 2-6', 'Quartz', 'Monday through Friday', 'Tuesday through Saturday'],
    ['0 15 10 ? * 6L', 'Quartz', 'last Friday', 'last Saturday'],
    ['0 15 10 ? * 6#3 2040', 'Quartz', 'third Friday', 'third Saturday'],
    ['0 0 9 1-7 * MON', 'Spring', 'but only on Monday', 'or on Monday'],
    ['0 12 15 * +5', 'croner', 'but only on Friday', 'or on Friday'],
  ])('%s keeps its meaning, with a warning that it looks written for %s', (text, dialect, there, here) => {
    expect(normalizeSchedule(text)).toBe(text);
    const warning = dialectWarning(`CRON_TZ=Asia/Tokyo @daily; ${text}`) ?? '';
    expect(warning).toContain(`"${text}" looks written for ${dialect}`);
    const [, first, second, theirs, ours] = warning.split('"').filter((_, index) => index % 2 === 1);
    expect([first, second]).toEqual([expect.stringContaining(there), expect.stringContaining(here)]);
    // Each piece of advice has the meaning that is promised, and ends the warning.
    expect(words(theirs)).toBe(first);
    const after = '2039-12-01';
    expect(nextRuns(ours, { after, count: 40 })).toEqual(nextRuns(text, { after, count: 40 }));
    for (const advice of [theirs, ours]) expect(dialectWarning(normalizeSchedule(advice))).toBeUndefined();
  });

  test.each([
    ['0 18 ? * MON-FRI *', 'AWS EventBridge, write "cron(0 18 ? * MON-FRI *)"'],
    ['0 12 * * ? 2040', 'AWS EventBridge, write "cron(0 12 * * ? 2040)"'],
    ['0 0 12 ? * L', 'Quartz, write "quartz(0 0 12 ? * L)"'],
    ['/5 * * * * ?', 'Quartz, write "quartz(/5 * * * * ?)"'],
    ['0 12 15 * +FRI', 'croner, write "0 12 15 * &FRI"'],
  ])('%s is refused with what to write', (text, advice) => {
    expect(() => normalizeSchedule(text)).toThrow(`; if it was written for ${advice}`);
  });

  test.each([
    ...['* * * * *', '*/15 9-17 * * 1-5', '0 0 1,15 * 5', '0 9 ? * 1', '0 12 * * ?', '0 22-6 * * *', 'H H * * H'],
    ...['*/10 * * * * *', '0 0 9 * * 1-5', '0 0 9 ? * MON-FRI', '0 0 9 15W * ?', '0 0/5 * * * ?', '0 0 9 ? * *'],
    ...['0 0 9 ? * 0', '0 0 9 1-7 * &MON', '0 0 9 * * 1 2040', '0 9 * * +1', '@daily', '@every 5m', '@after 1h'],
  ])('%s draws no warning', (text) => expect(dialectWarning(normalizeSchedule(text))).toBeUndefined());
});
