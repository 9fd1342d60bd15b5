import { execFile } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { USER_ENV } from '../suites/package/project.js';
import { CHECKOUT } from '../support/checkout.js';
import { Build } from './build.js';

const CACHE = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'ajc', 'releases');

async function run(cwd: string, program: string, ...args: string[]): Promise<string> {
  return (await promisify(execFile)(program, args, { cwd, env: { ...process.env, ...USER_ENV } })).stdout.trim();
}

/** The full hash of a commit, or an error that says how to get it. */
export async function findCommit(revision: string, repository = CHECKOUT): Promise<string> {
  const git = (...args: string[]) => run(repository, 'git', 'rev-parse', ...args);
  return git('--verify', '--end-of-options', `${revision}^{commit}`).catch(async (cause) => {
    const isShallow = (await git('--is-shallow-repository').catch(() => '')) === 'true';
    const advice = isShallow
      ? 'This clone is shallow: run "git fetch --unshallow"'
      : 'It takes git, and a clone that has this commit';
    throw new Error(`Cannot build commit ${revision}, which is not in the history here. ${advice}.`, { cause });
  });
}

/** Builds a commit with its own dependencies, once: the result stays in the user's cache directory. */
export async function buildFromHistory(revision: string): Promise<Build> {
  const commit = await findCommit(revision);
  // The bundle's cached code suits only the Node that made it.
  const directory = join(CACHE, `${commit}-node-${process.versions.node}`);
  if (existsSync(directory)) return new Build(directory);

  mkdirSync(CACHE, { recursive: true });
  const work = mkdtempSync(`${directory}.partial-`);
  try {
    await run(CHECKOUT, 'git', 'archive', '--output', join(work, 'source.tar'), commit);
    await run(work, 'tar', '-xf', 'source.tar');
    await run(work, 'npm', 'ci', '--include=dev', '--ignore-scripts');
    await run(work, 'npm', 'run', 'build');
    // Moved last, so that a failed build is never taken for a finished one. Another process may have been quicker.
    if (!existsSync(directory)) renameSync(work, directory);
  } finally {
    rmSync(work, { recursive: true, force: true });
  }
  return new Build(directory);
}
