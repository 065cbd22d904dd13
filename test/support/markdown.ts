import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

export const FENCE = /^ *(`{3,})(\w*).*\n([^]*?)^ *\1$/gm;
const LINK = /\]\(<?([^\s)>]+)|^\[[^\]]+\]: +(\S+)|\b(?:src|href)="([^"]+)"/gm;

export const read = (file) => readFileSync(file, 'utf8').replaceAll('\r\n', '\n');
const proseOf = (file) => read(file).replace(FENCE, '');

/** The Markdown files of a checkout or of a package. */
export const pagesIn = (root) =>
  [...readdirSync(root), ...readdirSync(join(root, 'docs')).map((name) => `docs/${name}`)].filter((name) =>
    name.endsWith('.md'),
  );

/** The anchors that GitHub gives to a page's headings. */
function anchorsOf(file) {
  const anchors = [];
  for (const [, heading] of proseOf(file).matchAll(/^#+ +(.*)/gm)) {
    const slug = heading
      .toLowerCase()
      .replace(/\]\([^)]*\)|[^\p{L}\p{N}_ -]/gu, '')
      .replaceAll(' ', '-');
    let anchor = slug;
    for (let repeat = 1; anchors.includes(anchor); repeat++) anchor = `${slug}-${repeat}`;
    anchors.push(anchor);
  }
  return anchors;
}

function leadsSomewhere(link, from) {
  const [path, anchor] = link.split('#').map(decodeURIComponent);
  const target = path ? join(dirname(from), path) : from;
  return existsSync(target) && (!anchor || !target.endsWith('.md') || anchorsOf(target).includes(anchor));
}

/** The relative links of a page that lead to no file, or to no heading. */
export function deadLinksOf(file) {
  const prose = proseOf(file).replace(/(`+).+?\1/g, 'code');
  const links = [...prose.matchAll(LINK)].map((match) => match.slice(1).find(Boolean));
  return links.filter((link) => !/^[a-z]+:/.test(link) && !leadsSomewhere(link, file));
}
