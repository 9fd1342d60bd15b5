import { printable } from '../../base/text.js';
import { describeSchedule } from '../describe.js';
import { withoutZone } from '../parse.js';
import { recognize } from './recognize.js';

/** What to tell of a stored schedule that looks written for another scheduler, where it would mean something else. */
export function dialectWarning(schedule: string): string | undefined {
  const warnings = withoutZone(schedule)
    .split(';')
    .flatMap((part) => warningOf(part.trim().replace(/\s+/g, ' ')) ?? []);
  return printable(warnings.join('. ')) || undefined;
}

function warningOf(expression: string): string | undefined {
  const suspicion = /^[\d*?]/.test(expression) ? recognize(expression) : undefined;
  if (!suspicion) return undefined;
  const { dialect, theirs, translation, ours } = suspicion;
  const [there, here] = [inWords(translation), inWords(expression)];
  if (there === here) return undefined;
  return (
    `"${expression}" looks written for ${dialect}. There it means "${there}", but in ajc it means "${here}". ` +
    `Write "${theirs}" for the first meaning, or "${ours}" for the second`
  );
}

/** The description goes by the values of the fields, so two expressions that mean the same get the same one. */
function inWords(expression: string): string {
  return describeSchedule(expression, '').replace(/ \(UTC\)$/, '');
}
