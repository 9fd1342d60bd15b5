import { invalid } from '../../base/errors.js';
import {
  type AlertDestination,
  anyDestination,
  destinationInputs,
  destinationType,
  MOST_DESTINATIONS,
  noDestinationType,
} from '../../model/alert-input.js';
import { checkKeyName } from '../../model/names.js';
import { FileEntry, type Source } from './entry.js';
import type { Tree } from './tree.js';

/** The destinations under `alerts`. There, `heartbeat: URL` is short for a destination of that name and type. */
export function readAlerts(source: Source, members: [string, Tree][]): FileEntry<AlertDestination>[] {
  return members.map(([name, given], index) => {
    const isShort = name === 'heartbeat' && given.kind === 'scalar';
    const tree: Tree = isShort ? { kind: 'map', line: given.line, members: new Map([[name, given]]) } : given;
    const entry = new FileEntry<AlertDestination>(source, 'destination', name, tree);
    if (index >= MOST_DESTINATIONS) throw entry.locate(invalid(`a file may have ${MOST_DESTINATIONS} at most`));
    entry.check(() => checkKeyName(name, 'destination name'));
    const type = entry.check(() => destinationType((field) => entry.has(field)));
    entry.read(type ? destinationInputs[type] : anyDestination);
    if (!type) throw entry.locate(noDestinationType());
    return entry;
  });
}
