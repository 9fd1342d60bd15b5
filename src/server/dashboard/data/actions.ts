import { signal } from '@preact/signals';
import type { ApiError } from './api.js';
import { refresh } from './live.js';

export interface Question {
  title: string;
  consequence: string;
  /** The label of the button that agrees. */
  verb: string;
  destructive?: boolean;
  /** The label of a line of text to ask for. */
  input?: string;
}

export interface ActionReport {
  text: string;
  failed?: boolean;
  link?: { href: string; text: string };
}

export type Action = (input: string) => Promise<ActionReport>;

export const asking = signal<{ question: Question; action: Action } | undefined>(undefined);
export const outcome = signal<ActionReport | undefined>(undefined);

export async function perform(action: Action, input = ''): Promise<void> {
  outcome.value = await action(input).catch((error: ApiError) => ({ text: error.message, failed: true }));
  refresh();
}
