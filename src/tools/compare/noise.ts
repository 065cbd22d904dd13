// What differs between two old answers is noise. It is masked word by word, so the rest of its line still counts.
import { diffArrays } from 'diff';
import { fits, hasLostValue, JWT, TIME, UUID, whole, type Seen } from './varying-value';

export const HIDDEN = '***';

/** A line of the old answer. */
export interface Line {
  /** With its noise hidden. */
  readonly shown: string;
  matches(text: string): boolean;
  /** Hides, in a line that does not match, what stands where the noise stood. */
  mask(text: string): string;
}

/** A part that varies between the old answers: one word, or with `isPhrase` any number of words. */
interface VaryingPart {
  readonly isPhrase: boolean;
  readonly seen: Seen;
  /** The fixed text and the varying values that a word is made of, such as `/orders/`, 17 or 18, and `/edit`. */
  readonly pieces: readonly (string | Seen)[];
}

type Part = string | VaryingPart;

// The padding of Base64 belongs to its word, since it comes and goes with the length.
const WORDS = /[^\s"'`<>=&?,;(){}[\]]+(?:(?<=[\w+/-]{16})={1,2}(?=$|["'\s<&,;)]))?|./gs;
const NO_VALUE = /^([\s"'`<>=&?,;(){}[\]]|undefined|null|NaN|)$/;
/** The units of a word. A token, a time or a decimal number is one unit, since two of them share digits by chance. */
const UNITS = new RegExp(
  [JWT, UUID, TIME].map(({ source }) => `(?:${source})(?![\\p{L}\\p{N}])|`).join('') +
    '[\\p{L}\\p{N}]+(?:\\.\\d[\\p{L}\\p{N}]*)*|%[\\da-f]{2}|.',
  'gisu',
);
const BASE64 = /^(?=.*\+)[a-z\d+/]{16,}=*$/i;
const ONLY_JWT = whole(JWT);
const MAX_EDITS = 2000;
const MAX_WORD_EDITS = 200;
const CONTEXT = 4;

export const wordsOf = (text: string): string[] => text.match(WORDS) ?? [];

export function lineOf(first: string, second: string): Line {
  if (first === second) return { shown: first, matches: (text) => text === first, mask: (text) => text };
  const parts = alignWords(wordsOf(first), wordsOf(second));
  const show = (part: Part): string =>
    typeof part === 'string' ? part : part.pieces.map((piece) => (typeof piece === 'string' ? piece : HIDDEN)).join('');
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
  const isOtherName = (at: number): boolean => first[at] !== second[at] && /^\p{L}+$/u.test(first[at] ?? '');
  // Two varying names in a row are a phrase, which may have another number of words the next time.
  const startsPhrase = (at: number): boolean => isOtherName(at) && first[at + 1] === ' ' && isOtherName(at + 2);
  const isAligned = (word: string, at: number): boolean =>
    word === second[at] || !(NO_VALUE.test(word) || startsPhrase(at));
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
  const seen: Seen = [first.join(''), second.join('')];
  const isPhrase = first.length !== 1 || second.length !== 1;
  return { isPhrase, seen, pieces: isPhrase || seen.every((word) => BASE64.test(word)) ? [seen] : piecesOf(seen) };
}

/** Splits two words into what they share and what varies. In /orders/17/edit only the 17 varies. */
function piecesOf(seen: Seen): (string | Seen)[] {
  const [first, second] = seen.map((word): string[] => word.match(UNITS) ?? []);
  const changes = diffArrays(first!, second!, { maxEditLength: MAX_WORD_EDITS });
  if (!changes) return [seen];
  // Two random tokens may share a mark or a single character. In two paths, one character is no accident.
  const minShared = seen.every((word) => /^\/|:\/\//.test(word)) ? 1 : 2;
  const isText = (unit: string): boolean => /^[\p{L}\p{N}]/u.test(unit);
  const pieces: (string | Seen)[] = [];
  const addVarying = (before: string[], again: string[]): void => {
    if (before.length + again.length === 0) return;
    const last = typeof pieces.at(-1) === 'object' ? (pieces.pop() as Seen) : ['', ''];
    pieces.push([last[0] + before.join(''), last[1] + again.join('')]);
  };
  for (const [at, { added, removed, value }] of changes.entries()) {
    if (added || removed || value.filter(isText).join('').length < minShared) {
      addVarying(added ? [] : value, removed ? [] : value);
      continue;
    }
    // One mark separates fixed text from a token. A second one may be the token's own.
    const from = at === 0 ? 0 : Math.max(0, value.findIndex(isText) - 1);
    const to = at === changes.length - 1 ? value.length : value.findLastIndex(isText) + 2;
    addVarying(value.slice(0, from), value.slice(0, from));
    pieces.push(value.slice(from, to).join(''));
    addVarying(value.slice(to), value.slice(to));
  }
  return pieces;
}

/** Whether a word has the part's fixed text, with a fitting value in each gap. */
function fills({ pieces, seen }: VaryingPart, word: string): boolean {
  if (seen.includes(word)) return true;
  if (NO_VALUE.test(word)) return false;
  let from = 0;
  for (const [at, piece] of pieces.entries()) {
    if (typeof piece === 'string') {
      if (!word.startsWith(piece, from)) return false;
      from += piece.length;
      continue;
    }
    const next = (pieces[at + 1] as string | undefined) ?? '';
    const end = at + 2 >= pieces.length ? word.length - next.length : word.indexOf(next, from);
    if (end < from || !isNoise(word.slice(from, end), piece)) return false;
    from = end;
  }
  return from === word.length;
}

/** Whether a value may stand for the two old ones. Of a JWT, the claims that did not vary must be the same. */
export function isNoise(value: string, seen: Seen): boolean {
  if (!fits(value, seen)) return false;
  if (!seen.every((each) => ONLY_JWT.test(each))) return true;
  const claimsOf = (token: string): string => Buffer.from(token.split('.')[1]!, 'base64url').toString();
  return lineOf(claimsOf(seen[0]), claimsOf(seen[1])).matches(claimsOf(value));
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
  const isBorder = (word: string): boolean =>
    (/^["<>]$/.test(word) && !seen.some((text) => text.includes(word))) || hasLostValue(word, seen);
  for (let at = from; at < words.length && !isBorder(words[at]!); at++) ends.push(at + 1);
  return ends;
}
