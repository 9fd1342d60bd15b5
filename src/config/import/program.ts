import { posix } from 'node:path';
import { commandsOf } from './shell.js';

const anyOf = (names: string): RegExp => new RegExp(`^(?:${names.trim().split(/\s+/).join('|')})$`);

/** Words of the shell that stand before a command. */
const KEYWORD = anyOf('then else do ! \\{ \\} fi done \\w+=.*');
/** Commands that lead up to the work. */
const PREPARES = anyOf(`cd test \\[+ \\. source export set sleep umask ulimit command which exit true false : mkdir
  if elif while until for`);
/** Commands that are the work only when a line has no other. */
const MINOR = anyOf('echo printf date logger cat');
const SHELL = anyOf('(?:a|ba|da|k|z)?sh su');
const INTERPRETER = anyOf('python[\\d.]* php[\\d.]* node perl ruby java Rscript tsx');
const WRAPPER = anyOf('sudo env exec nice ionice nohup setsid time flock timeout chronic cronic run-one gosu npx');
/** Package managers, which start another program after `exec` or `run`. */
const LAUNCHER = anyOf('bundle poetry pipenv uv');
/** Options whose value is a word of its own. */
const TAKES_VALUE = /^(?:sudo -[ug]|flock -[wE]|timeout -[sk]|env -[uC]|php[\d.]* -[cd]|java -cp|su -s)$/;
/** The longest start of a command that is searched. */
const LONGEST = 2000;

/** The part of a command line that does its work. */
export interface Work {
  /** The program or script, without its directory and extension. */
  name: string;
  /** The word after it, if that is a plain one such as `weekly` or `db:prune`. */
  argument?: string;
}

/** Whether a word is a program that takes another as its argument, and so is not a user's name. */
export function runsAnother(word: string): boolean {
  return [KEYWORD, PREPARES, MINOR, SHELL, INTERPRETER, WRAPPER, LAUNCHER].some((kind) => kind.test(word));
}

/** The programs that the shell looks for when it runs a line, as they are written. */
export function programsOf(line: string): string[] {
  return commandsOf(line.slice(0, LONGEST)).flatMap((words) => words.find((word) => !KEYWORD.test(word)) ?? []);
}

export function workOf(line: string): Work | undefined {
  const works = commandsOf(line.slice(0, LONGEST)).flatMap((words) => workIn(words) ?? []);
  return works.find(({ name }) => !MINOR.test(name) && !INTERPRETER.test(name)) ?? works[0];
}

function workIn(written: string[]): Work | undefined {
  const words = written.slice(written.findIndex((word) => !KEYWORD.test(word)));
  if (KEYWORD.test(words[0] ?? '') || PREPARES.test(posix.basename(words[0] ?? ''))) return undefined;
  let outer = '';
  for (let index = 0; index < words.length; index++) {
    const word = words[index] ?? '';
    const next = words[index + 1] ?? '';
    const base = posix.basename(word);
    if (SHELL.test(outer) && /^-[a-z]*c$/.test(word)) return workOf(next);
    if (INTERPRETER.test(outer) && /^-[cer]$/.test(word)) break;
    if (INTERPRETER.test(outer) && word === '-m') return work(next.split('.').at(-1) ?? '', words[index + 2]);
    if (TAKES_VALUE.test(`${outer} ${word}`)) index++;
    else if (/^-|=|^[\d.]+\w?$/.test(word) || (LAUNCHER.test(outer) && /^(exec|run)$/.test(word))) continue;
    else if (outer === 'flock' || outer === 'gosu') outer = 'sh';
    else if (outer === 'su') continue;
    else if ([SHELL, INTERPRETER, WRAPPER, LAUNCHER].some((kind) => kind.test(base))) outer = base;
    else if (base === 'run-parts') return work(base, posix.parse(words.at(-1) ?? '').base.replace('cron.', ''));
    else return work(posix.parse(base).name, next === 'run' ? (words[index + 2] ?? next) : next);
  }
  return outer ? { name: posix.parse(outer).name } : undefined;
}

function work(name: string, next = ''): Work {
  return { name, argument: /^[a-z][a-z:_-]{0,59}$/.test(next) ? next : undefined };
}
