import type { VNode } from 'preact';
import { send } from '../data/api.js';
import { go } from '../data/route.js';
import { ActionButton } from '../parts/action-button.js';

export function DeleteButton({ name }: { name: string }): VNode {
  return (
    <ActionButton
      label="Delete"
      question={{
        title: `Delete ${name}?`,
        consequence: 'The schedule and its history are removed for good. Its tasks stay.',
        verb: 'Delete',
        destructive: true,
      }}
      action={async () => {
        await send('DELETE', `schedules/${encodeURIComponent(name)}`);
        go('schedules');
        return { text: `Deleted ${name}` };
      }}
    />
  );
}
