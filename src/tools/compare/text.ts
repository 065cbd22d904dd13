import { diffArrays } from 'diff';
import type { Mismatch } from './differences';
import { HIDDEN, isNoise, lineOf, wordsOf, type Line } from './noise';

const MAX_EDITS = 2000;

interface Hunk<A> {
  readonly removed: A[];
  readonly added: string[];
  readonly isCommon: boolean;
}

type TextMismatch = Omit<Mismatch, 'where'>;

/** Compares three texts, such as pages. */
export function textDifference(before: string, after: string, again: string): TextMismatch | undefined {
  const lines = differingLines(before, after, again);
  const [old, now, repeated] = [itemsOf(before), itemsOf(after), itemsOf(again)];
  const [oldOrder, repeatedOrder] = [orderOf(old, repeated), orderOf(repeated, old)];
  // Numbers that only trade places are more likely durations than a list.
  const isMoved = oldOrder.map((item, at) => withoutDigits(item) !== withoutDigits(repeatedOrder[at]!));
  if (!isMoved.includes(true)) {
    if (!lines) return undefined;
    const isReordered = orderOf(old, now).join() !== orderOf(now, old).join();
    return isReordered && !differingItems(old, now, repeated) ? { ...lines, doubt: 'order' } : lines;
  }
  const items = differingItems(old, now, repeated);
  if (items) return { ...items, doubt: 'chance' };
  // Order is noise only from the first item that has moved to the last.
  const [from, to] = [isMoved.indexOf(true), isMoved.lastIndexOf(true)];
  const newOrder = orderOf(now, oldOrder);
  const at = oldOrder.findIndex((item, index) => (index < from || index > to) && item !== newOrder[index]);
  return at < 0 ? undefined : { before: oldOrder[at], after: newOrder[at], doubt: 'order' };
}

/** Compares three strings that are values, as in JSON, when the two old ones differ. */
export function stringDifference(before: string, after: string, again: string): TextMismatch | undefined {
  const share = sharedPart(before, again);
  // A value with no fixed part, such as a generated password, is noise whatever marks it has.
  if (share === 0) return isNoise(after, [before, again]) ? undefined : { before: HIDDEN, after, doubt: 'chance' };
  const found = textDifference(before, after, again);
  // Two random sentences share a few words by chance, so nobody can tell which of them are fixed.
  const isProse =
    share < 0.5 && [before, again].every((text) => /^[\p{L}\s.,;:!?'’-]+$/u.test(text) && /\s/.test(text));
  return found && { ...found, doubt: isProse ? 'unknown' : (found.doubt ?? 'chance') };
}

/** How much of the first text's words, from 0 to 1, the second has too, whole or in part. */
export function sharedPart(first: string, second: string): number {
  const hasText = (word: string): boolean => /[\p{L}\p{N}]/u.test(word);
  const [words, others] = [wordsOf(first).filter(hasText), wordsOf(second).filter(hasText)];
  const known = new Set(others);
  const isShared = (word: string, at: number): boolean =>
    known.has(word) || hasText(lineOf(word, others[at] ?? '').shown);
  return words.filter(isShared).length / (words.length || 1);
}

const withoutDigits = (text: string): string => text.replace(/[\d.]+/g, '0');

/** Splits a text where the items of a list can end: at a line, an element or a comma. */
function itemsOf(text: string): string[] {
  return text.split(/\n|, ?|(?<=<\/\w{1,20}>)|(?=<\w)/).filter(Boolean);
}

/** The items that each list has exactly once, in the order of the first. */
function orderOf(items: string[], others: string[]): string[] {
  const [own, other] = [countsOf(items), countsOf(others)];
  return items.filter((item) => own.get(item) === 1 && other.get(item) === 1);
}

function countsOf(items: string[]): Map<string, number> {
  const counts = new Map<string, number>();
  for (const item of items) counts.set(item, (counts.get(item) ?? 0) + 1);
  return counts;
}

/** Compares items without regard to their order. Those that all three lists have are set aside. */
function differingItems(...lists: [string[], string[], string[]]): TextMismatch | undefined {
  const counts = lists.map(countsOf);
  const [before, after, again] = lists.map((items) => {
    const seen = new Map<string, number>();
    const isLeft = (item: string): boolean => {
      seen.set(item, (seen.get(item) ?? 0) + 1);
      return counts.some((each) => (each.get(item) ?? 0) < seen.get(item)!);
    };
    return items.filter(isLeft);
  });
  // An item that both old texts have is fixed, wherever it stands.
  const isFixed = (item: string): boolean => counts[0]!.get(item) === counts[2]!.get(item);
  const textOf = (items: string[]): string =>
    [...items.filter(isFixed).sort(), ...items.filter((item) => !isFixed(item)).sort(byShape)].join('\n');
  return differingLines(textOf(before!), textOf(after!), textOf(again!));
}

/** Sorts items by their words that have no digit, so that an item meets itself although its noise differs. */
function byShape(first: string, second: string): number {
  const shapeOf = (item: string): string =>
    item.replace(/[^\s"'<>=]+/g, (word) => (/\d|.{16}/.test(word) ? '0' : word));
  return shapeOf(first).localeCompare(shapeOf(second));
}

/** The lines in which the new text differs from the old, but for what differs between the two old texts. */
function differingLines(before: string, after: string, again: string): TextMismatch | undefined {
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
  const found = { before: lost.map(({ shown }) => shown).join('\n'), after: gained.join('\n') };
  return found.before.includes(HIDDEN) ? { ...found, doubt: 'chance' } : found;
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
