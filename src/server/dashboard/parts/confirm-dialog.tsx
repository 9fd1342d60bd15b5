import type { VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { asking, perform } from '../data/actions.js';
import { Field } from './field.js';

export function ConfirmDialog(): VNode {
  const dialog = useRef<HTMLDialogElement>(null);
  const [inputs, setInputs] = useState<Record<string, string>>({});
  const asked = asking.value;
  const labels = [asked?.question.input ?? []].flat();
  useLayoutEffect(() => {
    setInputs({});
    if (asked) dialog.current?.showModal();
  }, [asked]);

  function forget(): void {
    // The event comes late, when the next question may already be open.
    if (!dialog.current?.open) asking.value = undefined;
  }

  function agree(event: Event): void {
    event.preventDefault();
    dialog.current?.close();
    if (asked)
      void perform(
        asked.action,
        labels.map((label) => inputs[label] ?? ''),
      );
  }

  // The harmless button comes first, so that it is the one that has the focus.
  return (
    <dialog ref={dialog} class="card padded" aria-labelledby="question" onClose={forget}>
      {asked && (
        <form class="stack" onSubmit={agree}>
          <h2 id="question">{asked.question.title}</h2>
          <p>{asked.question.consequence}</p>
          {labels.map((label) => (
            <Field
              key={label}
              label={label}
              hint={asked.question.hints?.[label]}
              value={inputs[label] ?? ''}
              onInput={(value) => setInputs((before) => ({ ...before, [label]: value }))}
            />
          ))}
          <div class="row end">
            <button type="button" onClick={() => dialog.current?.close()}>
              Go back
            </button>
            <button type="submit" class={asked.question.destructive ? 'primary danger' : 'primary'}>
              {asked.question.verb}
            </button>
          </div>
        </form>
      )}
    </dialog>
  );
}
