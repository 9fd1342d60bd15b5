import { createHash } from 'node:crypto';
import { distinctNames } from './distinct.js';
import { slug } from './draft.js';
import { workOf } from './program.js';

export interface Unnamed {
  command: string;
  /** All else on its line. */
  details: string;
  /** From a comment above it. */
  chosen?: string;
}

/** Names the jobs of a crontab by what is on their own lines, since history is kept by name and lines move. */
export function nameJobs(jobs: readonly Unnamed[]): string[] {
  const named = jobs.map((job) => {
    const work = workOf(job.command);
    return { ...job, base: slug(work?.name ?? '') || 'job', argument: work?.argument };
  });
  const digest = (text: string): string => createHash('sha256').update(text).digest('hex').slice(0, 4);
  return distinctNames(named, [
    ({ chosen, base }) => chosen ?? base,
    ({ chosen, base, argument }) => chosen ?? (argument ? slug(`${base}-${argument}`) : base),
    ({ chosen, base, command }) => chosen ?? `${base}-${digest(command)}`,
    ({ chosen, base, command, details }) => chosen ?? `${base}-${digest(`${details} ${command}`)}`,
  ]);
}
