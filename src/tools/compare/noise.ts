// What differs between two old answers is noise. It is masked word by word, so the rest of its line still counts.
import { diffArrays } from 'diff';

export const HIDDEN = '***';

/** A line of the old answer. */
export interface Line {
  /** With its noise hidden. */
  readonly shown: string;
  matches(text: string): boolean;
  /** Hides, in a line that does not match, what stands where the noise stood. */
  mask(text: string): string;
}

/**
 * A part that varies between the old answers: one word with a fixed start and end, or with `isPhrase` any number of
 * words.
 */
interface VaryingPart {
  readonly start: string;
  readonly end: string;
  readonly isPhrase: boolean;
  /** What the old answers had. */
  readonly seen: readonly [string, string];
}

type Part = string | VaryingPart;

const WORDS = /[^\s"'`<>=&?,;(){}[\]]+|./gs;
const NO_VALUE = /^([\s"'`<>=&?,;(){}[\]]|undefined|null|NaN|)$/;
const MAX_EDITS = 2000;
const CONTEXT = 4;

const wordsOf = (text: string): string[] => text.match(WORDS) ?? [];

export function lineOf(first: string, second: string): Line {
  if (first === second) return { shown: first, matches: (text) => text === first, mask: (text) => text };
  const parts = alignWords(wordsOf(first), wordsOf(second));
  const show = (part: Part): string => (typeof part === 'string' ? part : part.start + HIDDEN + part.end);
  return {
    shown: parts.map(show).join(''),
    matches: (text) => text === first || text === second || matches(parts, wordsOf(text)),
    mask(text) {
      const words = wordsOf(text);
      let from = 0;
      for (const [at, part] of parts.entries()) {
        if (typeof part === 'string' || part.isPhrase) continue;
        const lead = parts.slice(Math.max(0, at - CONTEXT), at).map(show);
        const follows = (index: number): boolean => lead.every((word, i) => words[index - lead.length + i] === word);
        const found = words.findIndex((word, index) => index >= from && fills(part, word) && follows(index));
        if (found >= 0) [words[found], from] = [show(part), found + 1];
      }
      return words.join('');
    },
  };
}

function alignWords(first: string[], second: string[]): Part[] {
  const isAligned = (word: string, at: number): boolean => word === second[at] || !NO_VALUE.test(word);
  if (first.length === second.length && first.every(isAligned))
    return first.map((word, at) => (word === second[at] ? word : varyingPartOf([word], [second[at]!])));
  const changes = diffArrays(first, second, { maxEditLength: MAX_EDITS });
  // With too many edits to align, nothing counts as noise. Treating the whole line as noise would hide any difference.
  if (!changes) return first;
  const parts: Part[] = [];
  let [removed, added]: [string[], string[]] = [[], []];
  const flush = (): void => {
    if (removed.length + added.length > 0) parts.push(varyingPartOf(removed, added));
    [removed, added] = [[], []];
  };
  for (const [at, change] of changes.entries()) {
    // A single space between two changes is part of the varying phrase, since two phrases share spaces by chance.
    const isGap = change.value.join('') === ' ' && at > 0 && at < changes.length - 1;
    if (change.removed || (isGap && !change.added)) removed = removed.concat(change.value);
    if (change.added || (isGap && !change.removed)) added = added.concat(change.value);
    if (change.added || change.removed || isGap) continue;
    flush();
    for (const word of change.value) parts.push(word);
  }
  flush();
  return parts;
}

function varyingPartOf(first: string[], second: string[]): VaryingPart {
  const [a, b] = [first.join(''), second.join('')];
  if (first.length !== 1 || second.length !== 1) return { start: '', end: '', isPhrase: true, seen: [a, b] };
  // In /orders/17/edit only the 17 varies. Two random tokens may share a character or two, but no whole name.
  const starts = [...a.matchAll(/(?<=[a-z]{3})[/:#_-]|(?<=^\/)/gi)].map(({ index, 0: mark }) =>
    a.slice(0, index + mark.length),
  );
  const ends = [...a.matchAll(/[/.#](?=[a-z]{2})/gi)].map(({ index }) => a.slice(index));
  const start = starts.findLast((each) => each.length > 1 && b.startsWith(each)) ?? '';
  const end = ends.find((each) => b.endsWith(each) && start.length + each.length < Math.min(a.length, b.length)) ?? '';
  return { start, end, isPhrase: false, seen: [a, b] };
}

function fills({ start, end, seen }: VaryingPart, word: string): boolean {
  const value = word.slice(start.length, word.length - end.length);
  return seen.includes(word) || (word.startsWith(start) && word.endsWith(end) && !NO_VALUE.test(value));
}

function matches(parts: readonly Part[], words: readonly string[]): boolean {
  let places = [0];
  for (const part of parts) {
    if (typeof part === 'string') places = places.filter((at) => words[at] === part).map((at) => at + 1);
    else if (!part.isPhrase) places = places.filter((at) => fills(part, words[at] ?? '')).map((at) => at + 1);
    else places = [...new Set(places.flatMap((at) => endsOfPhrase(part, words, at)))];
    if (places.length === 0) return false;
  }
  return places.includes(words.length);
}

/**
 * The positions at which a varying phrase may end. It stays inside its element or attribute, unless the old phrases did
 * not.
 */
function endsOfPhrase({ seen }: VaryingPart, words: readonly string[], from: number): number[] {
  const ends = seen.includes('') ? [from] : [];
  const isBorder = (word: string): boolean => /^["<>]$/.test(word) && !seen.some((text) => text.includes(word));
  for (let at = from; at < words.length && !isBorder(words[at]!); at++) ends.push(at + 1);
  return ends;
}
