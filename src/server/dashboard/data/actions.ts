import { signal } from '@preact/signals';
import type { ApiError } from './api.js';
import { refresh } from './live.js';

export interface Question {
  title: string;
  consequence: string;
  /** The label of the button that agrees. */
  verb: string;
  destructive?: boolean;
  /** The label of a line of text to ask for, or of each of several. */
  input?: string | string[];
  /** By label. */
  hints?: Record<string, string>;
}

export interface ActionReport {
  text: string;
  failed?: boolean;
  link?: { href: string; text: string };
}

export type Action = (...inputs: string[]) => Promise<ActionReport>;

export const asking = signal<{ question: Question; action: Action } | undefined>(undefined);
export const outcome = signal<ActionReport | undefined>(undefined);

export async function perform(action: Action, inputs: string[] = ['']): Promise<void> {
  outcome.value = await action(...inputs).catch((error: ApiError) => ({ text: error.message, failed: true }));
  refresh();
}
