import { checkPlace, type PlacementOptions } from '../storage.js';
import type { RowsFor } from './row.js';
import { Table } from './table.js';

/** Where a new stream goes. The stream's own configuration holds these, so no record does. */
export const PLACEMENT_FIELDS = new Table({
  maxBytes: {
    kind: 'size',
    stored: null,
    help: 'most that it may hold, such as 512MB; unless set, no limit or one that fits the account',
  },
  cluster: {
    kind: 'text',
    check: (name: string) => checkPlace(name, 'cluster'),
    stored: null,
    flag: '--cluster <name>',
    help: 'cluster to create it in',
  },
  tags: { kind: 'tags', stored: null, flag: '--tag <tag>', help: 'create it only on servers that have all these tags' },
} as const satisfies RowsFor<PlacementOptions>);
