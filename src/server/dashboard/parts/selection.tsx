import type { ComponentChildren, VNode } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';
import { canWrite } from '../data/api.js';
import type { Column } from './table.js';

export interface Selection {
  keys: string[];
  set(keys: string[]): void;
  /** The column of tick boxes, for those who may change something. */
  column<Row>(keyOf: (row: Row) => string): Column<Row> | false;
}

/** The rows of a list that are ticked. It is emptied when `view` changes. */
export function useSelection(view: string): Selection {
  const [keys, set] = useState<string[]>([]);
  useLayoutEffect(() => set([]), [view]);
  const toggle = (key: string): void =>
    set((before) => (before.includes(key) ? before.filter((each) => each !== key) : [...before, key]));
  const box = (key: string): VNode => (
    <input type="checkbox" aria-label={`Select ${key}`} checked={keys.includes(key)} onChange={() => toggle(key)} />
  );
  const head = <span class="unseen">Select</span>;
  return {
    keys,
    set,
    column: (keyOf) => canWrite() && { title: 'Select', head, kind: 'tick', cell: (row) => box(keyOf(row)) },
  };
}

interface Props {
  selection: Selection;
  /** The keys of the rows on the page. */
  all: string[];
  /** The actions, shown while any row is ticked. */
  children: ComponentChildren;
}

export function SelectionBar({ selection: { keys, set }, all, children }: Props): VNode | null {
  if (!canWrite() || all.length === 0) return null;
  return (
    <div class={`row selection ${keys.length > 0 ? 'sticky' : ''}`}>
      <label class="row">
        <input
          type="checkbox"
          checked={keys.length === all.length}
          indeterminate={keys.length > 0 && keys.length < all.length}
          onChange={() => set(keys.length > 0 ? [] : all)}
        />
        {keys.length > 0 ? `${keys.length} selected` : 'Select all'}
      </label>
      {keys.length > 0 && (
        <>
          {children}
          <small>Updates wait while any is selected.</small>
        </>
      )}
    </div>
  );
}
