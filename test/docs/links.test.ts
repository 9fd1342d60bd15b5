import { existsSync, readdirSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { expect, test } from 'vitest';
import { prose, ROOT } from '../support/markdown.js';

const pagesIn = (directory: string, recursive = true) =>
  readdirSync(join(ROOT, directory), { recursive, encoding: 'utf8' })
    .filter((name) => name.endsWith('.md'))
    .map((name) => join(ROOT, directory, name));

const PAGES = [
  ...pagesIn('.', false),
  ...pagesIn('bench', false),
  ...['docs', 'examples', 'helm'].flatMap((each) => pagesIn(each)),
];

/** The anchors that GitHub gives a page's headings. */
function anchorsOf(page: string) {
  const anchors = new Set<string>();
  for (const [, heading] of prose(page).matchAll(/^#+ (.*)$/gm)) {
    const text = heading!.replace(/\]\(.*?\)/g, '').toLowerCase();
    const plain = text.replace(/[^\p{L}\p{N}_ -]/gu, '').replaceAll(' ', '-');
    let anchor = plain;
    for (let repeat = 1; anchors.has(anchor); repeat++) anchor = `${plain}-${repeat}`;
    anchors.add(anchor);
  }
  return anchors;
}

function localLinksOf(page: string) {
  return [
    ...prose(page)
      .replace(/`[^`\n]*`/g, '')
      .matchAll(/\]\((?![a-z]+:)([^)\s]+)\)/g),
  ].map(([, link]) => {
    const [path, anchor] = link!.split('#');
    return { link, anchor, target: path ? resolve(dirname(page), path) : page };
  });
}

test('every link between pages leads to a file, and to a heading that it has', () => {
  const anchors = new Map(PAGES.map((page) => [page, anchorsOf(page)]));
  const links = PAGES.flatMap((page) => localLinksOf(page).map((link) => ({ page, ...link })));
  const broken = links.filter(({ target, anchor }) =>
    anchor ? !anchors.get(target)?.has(anchor) : !existsSync(target),
  );
  expect(links.length).toBeGreaterThan(100);
  expect(broken.map(({ page, link }) => `${relative(ROOT, page)}: ${link}`)).toEqual([]);
});

test('the index lists every page of the manual', () => {
  const index = join(ROOT, 'docs/README.md');
  const listed = new Set([index, ...localLinksOf(index).map(({ target }) => target)]);
  expect(pagesIn('docs').filter((page) => !listed.has(page))).toEqual([]);
});
