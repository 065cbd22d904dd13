import { diffArrays } from 'diff';
import { lineOf, type Line } from './noise';

const MAX_EDITS = 2000;

interface Hunk<A> {
  readonly removed: A[];
  readonly added: string[];
  readonly isCommon: boolean;
}

/** The lines in which the new text differs from the old, but for what differs between the two old texts. */
export function differingLines(
  before: string,
  after: string,
  again: string,
): { before: string; after: string } | undefined {
  const lines: Line[] = [];
  // Lines that only one of the old texts has may be there or not.
  const optional: Line[] = [];
  for (const { removed, added, isCommon } of hunksOf(before.split('\n'), again.split('\n'), (a, b) => a === b)) {
    for (const [at, text] of removed.entries()) {
      const line = lineOf(text, isCommon ? text : (added[at] ?? text));
      lines.push(line);
      if (!isCommon && at >= added.length) optional.push(line);
    }
    for (const text of added.slice(removed.length)) optional.push(lineOf(text, text));
  }
  const hunks = hunksOf(lines, after.split('\n'), (line, text) => line.matches(text)).filter((hunk) => !hunk.isCommon);
  const lost = hunks.flatMap(({ removed }) => removed.filter((line) => !optional.includes(line)));
  const gained = hunks.flatMap(({ removed, added }) =>
    added
      .filter((text) => !optional.some((line) => line.matches(text)))
      .map((text) => removed.reduce((masked, line) => line.mask(masked), text)),
  );
  if (lost.length + gained.length === 0) return undefined;
  return { before: lost.map(({ shown }) => shown).join('\n'), after: gained.join('\n') };
}

function hunksOf<A>(old: A[], texts: string[], isSame: (old: A, text: string) => boolean): Hunk<A>[] {
  const comparator = (a: A | string, b: A | string): boolean => isSame(a as A, b as string);
  const changes = diffArrays<A | string>(old, texts, { comparator, maxEditLength: MAX_EDITS });
  if (!changes && old.length !== texts.length) return [{ removed: old, added: texts, isCommon: false }];
  // Too many edits to align, as in a long table with a token in each row.
  if (!changes)
    return old.map((each, at) => ({ removed: [each], added: [texts[at]!], isCommon: isSame(each, texts[at]!) }));
  const hunks: Hunk<A>[] = [];
  let at = 0;
  for (const { added, removed, count, value } of changes) {
    const isCommon = !added && !removed;
    const open = !isCommon && hunks.at(-1)?.isCommon === false ? hunks.pop()! : { removed: [], added: [] };
    hunks.push({
      removed: added ? open.removed : [...open.removed, ...old.slice(at, (at += count))],
      added: added ? [...open.added, ...(value as string[])] : open.added,
      isCommon,
    });
  }
  return hunks;
}
