// The pieces of Markdown that the reference pages share.

export const fence = (language, text) => `\`\`\`${language}\n${text.trimEnd()}\n\`\`\``;

export const code = (text) => (text.includes('`') ? `\`\` ${text} \`\`` : `\`${text}\``);

/** Help text as a sentence. Outside code, it escapes what Markdown would take for a tag, emphasis or a link. */
export function sentence(text = '') {
  const line = text.replace(/\s+/g, ' ').trim();
  if (!line) return '';
  const escaped = line.replace(/(`[^`]*`)|[<*[]/g, (mark, span) => span ?? `\\${mark}`);
  const capitalised = escaped.replace(/^(?!ajc\b)[a-z](?=[a-z'-]*(?:[ ,;]|$))/, (letter) => letter.toUpperCase());
  return /[.?]$/.test(capitalised) ? capitalised : `${capitalised}.`;
}

export function table(headings, rows) {
  if (rows.length === 0) return undefined;
  const line = (cells) => `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |`;
  return [headings, headings.map(() => '---'), ...rows].map(line).join('\n');
}

/** A link to a heading of the same page. */
export function linkTo(heading, text = code(heading)) {
  const anchor = heading.toLowerCase().replace(/[^\w -]/g, '');
  return `[${text}](#${anchor.replaceAll(' ', '-')})`;
}

/** Joins blocks, in lists of any depth, and leaves out the empty ones. */
export function page(...blocks) {
  const notice = '<!-- Written by "npm run schema". To change it, edit the source that it describes. -->';
  return `${[notice, ...blocks.flat(Infinity)].filter(Boolean).join('\n\n')}\n`;
}
