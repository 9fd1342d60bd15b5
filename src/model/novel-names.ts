import { isName } from './names.js';
import type { FollowUps } from './task.js';

interface Named {
  follow_ups?: FollowUps;
  steps?: readonly { name: string; type: string; follow_ups?: FollowUps }[];
}

/** A follow-up's type, or a step's name or type, for which release 0.1.0 takes the whole record for unreadable. */
export function novelNameIn({ follow_ups, steps = [] }: Named): string | undefined {
  const names = [follow_ups?.success?.type, follow_ups?.failure?.type];
  for (const step of steps) names.push(step.name, step.type, novelNameIn(step));
  return names.find((name) => name !== undefined && !isName(name));
}
