import type { VNode } from 'preact';
import { indentJson, writeJson } from '../../../base/json-text.js';
import { Card } from './card.js';

/** Shows text as it is, any other value as JSON, and nothing for no value. */
export function TextCard({ title, value, aside }: { title: string; value: unknown; aside?: string }): VNode | null {
  if (value === undefined) return null;
  const text = typeof value === 'string' ? value : indentJson(writeJson(value));
  return (
    <Card title={title} aside={<span class="muted">{aside}</span>}>
      {text === '' ? <p class="padded muted">None</p> : <pre>{text}</pre>}
    </Card>
  );
}
