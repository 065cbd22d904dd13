import { diffLines, diffWords } from 'diff';

export type Paint = (style: 'red' | 'green' | 'yellow' | 'bold' | 'dim', text: string) => string;

const MOST_LINES = 4;
const WIDTH = 100;
const LEAD = 30;

/** The old and the new value as a few `-` and `+` lines. With `asText`, strings are shown as lines, unquoted. */
export function shortDiff(before: unknown, after: unknown, asText: boolean, paint: Paint): string[] {
  const [removed, added] = changedLines(before, after, asText);
  const show = (lines: string[], others: string[], sign: string, colour: 'red' | 'green'): string[] => [
    ...lines.slice(0, MOST_LINES).map((line, at) => paint(colour, `${sign} ${printable(excerpt(line, others[at]))}`)),
    ...(lines.length > MOST_LINES ? [paint('dim', `${sign} ... ${lines.length - MOST_LINES} more`)] : []),
  ];
  return [...show(removed, added, '-', 'red'), ...show(added, removed, '+', 'green')];
}

/** The words that one text has in place of the other's, without their numbers. */
export function changedWords(before: string, after: string): string[] {
  const changes = diffWords(before, after, { maxEditLength: 100 }) ?? [];
  const words = changes.flatMap(({ added, removed, value }) =>
    added || removed ? (added ? '+' : '-') + value.trim().replace(/\d+/g, '0') : [],
  );
  return [...new Set(words)];
}

function changedLines(before: unknown, after: unknown, asText: boolean): [removed: string[], added: string[]] {
  const textOf = (value: unknown): string =>
    asText && typeof value === 'string' ? value : (JSON.stringify(value) ?? '(none)');
  const [old, now] = [textOf(before), textOf(after)];
  const linesIn = (text: string): string[] => (text ? text.replace(/\n$/, '').split('\n') : []);
  const changes = diffLines(old, now, { maxEditLength: 500 });
  // Two values may be the same once their secrets are hidden.
  if (!changes || old === now) return [linesIn(old), linesIn(now)];
  const side = (key: 'removed' | 'added'): string[] =>
    changes.flatMap((each) => (each[key] ? linesIn(each.value) : []));
  return [side('removed'), side('added')];
}

/** Cuts a long line to the part where it first differs from the other. */
function excerpt(line: string, other = ''): string {
  let same = 0;
  while (same < line.length && line[same] === other[same]) same++;
  const start = same > WIDTH - LEAD && Math.max(line.length, other.length) > WIDTH ? same - LEAD : 0;
  return (start > 0 ? '...' : '') + line.slice(start, start + WIDTH) + (line.length > start + WIDTH ? '...' : '');
}

/** The characters that control a terminal, break a line, change the direction of text, or have no width. */
const UNPRINTABLE = /(?!\t)[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}\u200b\ufeff]/gu;

const hexOf = (character: string, digits: number): string => character.charCodeAt(0).toString(16).padStart(digits, '0');

/** Escapes control characters, so that a response's text cannot control the terminal or reorder what it shows. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, (each) => (each <= '\xff' ? `\\x${hexOf(each, 2)}` : `\\u${hexOf(each, 4)}`));
}

/** Writes JSON with those characters escaped too. `JSON.stringify` escapes only the ones below U+0020. */
export function printableJson(value: unknown): string {
  return JSON.stringify(value, null, 2).replace(UNPRINTABLE, (each) => (each === '\n' ? each : `\\u${hexOf(each, 4)}`));
}
