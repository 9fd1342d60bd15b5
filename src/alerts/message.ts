import { shorten } from '../base/text.js';
import type { AlertRecord } from '../model/alert.js';
import { derivedId } from '../model/id.js';
import { commandIn } from '../model/namespace.js';

const MOST_LISTED = 20;
const MOST_ATTACHED = 100;

/** What a destination is sent. A summary has the fields of its first alert, and the others in `alerts`. */
export interface Message extends AlertRecord {
  /** All of it, for people. */
  text: string;
  alerts?: Omit<AlertRecord, 'output'>[];
}

export function toMessage([first, ...others]: [AlertRecord, ...AlertRecord[]]): Message {
  if (others.length === 0) return { ...first, text: textOf(first) };
  const all = [first, ...others];
  const count = all.reduce((sum, alert) => sum + alert.count, 0);
  const subjects = new Map<string, { alert: AlertRecord; count: number }>();
  for (const alert of all) {
    const name = alert.schedule ?? alert.type ?? alert.summary;
    subjects.set(name, { alert, count: (subjects.get(name)?.count ?? 0) + alert.count });
  }
  const lines = [...subjects].slice(0, MOST_LISTED).map(([name, { alert, count }]) => {
    return `- ${name}${count > 1 ? ` (${count} times)` : ''}${alert.error ? `: ${shorten(alert.error, 120)}` : ''}`;
  });
  if (subjects.size > MOST_LISTED) lines.push(`- and ${subjects.size - MOST_LISTED} more`);
  const summary = `${count} alerts of the kind "${first.kind}"`;
  const command = commandIn(first.namespace, 'alerts list');
  return {
    ...first,
    id: derivedId(first.id, others.at(-1)?.id ?? ''),
    summary,
    count,
    command,
    text: [titleOf({ ...first, summary }), ...lines, `To see more: ${command}`].join('\n'),
    alerts: all.slice(0, MOST_ATTACHED).map(({ output, again, ...rest }) => rest),
  };
}

export function titleOf({ namespace, summary }: AlertRecord): string {
  return `[ajc${namespace ? ` ${namespace}` : ''}] ${summary}`;
}

function textOf(alert: AlertRecord): string {
  const { slot, host, error, output, command } = alert;
  const lines = [
    titleOf(alert),
    slot && `Slot: ${slot}`,
    host && `Host: ${host}`,
    error && `Error: ${error}`,
    output && `Last lines of output:\n${output.replace(/^/gm, '    ')}`,
    command && `To see more: ${command}`,
  ];
  return lines.filter(Boolean).join('\n');
}

/**
 * Text that a chat shows as it is. It escapes Slack's links and mentions, and a space of no width breaks up those of the
 * chats that take the same webhooks and read Markdown.
 */
export function inertInChat(text: string): string {
  const escaped = text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');
  return escaped.replace(/(?<![\w.])@(?=\w)|\](?=\()|`(?=``)/g, '$&\u200b');
}
