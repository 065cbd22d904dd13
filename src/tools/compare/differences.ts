import { isUtf8 } from 'node:buffer';
import { createHash } from 'node:crypto';
import { headerDifferences } from './headers';
import { jsonDifferences, parseJson, toJson } from './json';
import type { Reply } from './loopback';
import type { Outgoing } from './request';
import { sharedPart, textDifference } from './text';
import type { Difference } from './types';

/** The three answers to one request: with the layers off, on, and off again. */
export interface Round {
  readonly request: Outgoing;
  /** Each send with all of its headers, a guest's credentials included. */
  readonly sent: readonly Outgoing[];
  readonly before: Reply;
  readonly after: Reply;
  readonly again: Reply;
}

/** A line of a stack trace, as text or as Express's own error page writes it. */
const FRAME = /(?:\n|<br>)(?: |&nbsp;){4}at (?:(?!<br>|<\/).)*/g;

/** The formats in which a changed byte may mean anything, although they can be valid UTF-8. */
const BINARY_TYPE = /^(application\/(pdf|zip)|image\/(?!svg)|audio\/|video\/|font\/)/i;

export interface Mismatch extends Pick<Difference, 'where' | 'before' | 'after'> {
  /**
   * Why this may be no difference. With `chance` it is beside noise, and with `order` only an order has changed: more
   * rounds can settle those. With `unknown` the values cannot be compared, and the route is unproven.
   */
  doubt?: 'chance' | 'order' | 'unknown';
}

export function differencesIn(round: Round, ignore: readonly string[]): Mismatch[] {
  const { before, after, again } = round;
  // The two old answers disagree, so there is nothing to compare the new one with.
  if (before.status !== again.status || before.bodyError !== again.bodyError) return [];
  const isWanted = ({ where }: Pick<Mismatch, 'where'>): boolean => !ignore.some((pattern) => covers(pattern, where));
  // If the status differs, only that is reported, since the other differences follow from it.
  if (before.status !== after.status && isWanted({ where: 'status' }))
    return [{ where: 'status', before: before.status, after: after.status }];
  return [...headerDifferences(round), ...bodyDifferences(round)].filter(isWanted);
}

/**
 * Compares any three JSON-like values, such as rows or session data, by the rules for a JSON body. Each `where` in the
 * result starts with the given one. Dates and other values with `toJSON` are compared as JSON would write them.
 */
export function valueDifferences(
  where: string,
  { before, after, again }: { before: unknown; after: unknown; again: unknown },
  ignore: readonly string[],
): Mismatch[] {
  const mismatches = jsonDifferences(where, toJson(before), toJson(after), toJson(again));
  return mismatches.filter((each) => !ignore.some((pattern) => covers(pattern, each.where)));
}

function covers(pattern: string, where: string): boolean {
  const keys = where.split('.');
  const wanted = (pattern.startsWith('header ') ? pattern.toLowerCase() : pattern).split('.');
  return wanted.length <= keys.length && wanted.every((key, depth) => key === '*' || key === keys[depth]);
}

function bodyDifferences({ before, after, again }: Round): Mismatch[] {
  const replies = [before, after, again];
  const summaryOf = ({ bodyError, body }: Reply): string =>
    bodyError
      ? `(${bodyError})`
      : `(${body.length} bytes, ${createHash('sha256').update(body).digest('hex').slice(0, 8)})`;
  const whole: Mismatch = { where: 'body', before: summaryOf(before), after: summaryOf(after) };
  if (before.bodyError ?? after.bodyError) return before.bodyError === after.bodyError ? [] : [whole];
  if (after.body.equals(before.body) || after.body.equals(again.body)) return [];
  const values = replies.map(jsonOf);
  if (!values.includes(undefined)) return jsonDifferences('body', values[0], values[1], values[2]);
  if (!isText(before) || !isText(again)) {
    const isKnown = before.body.equals(again.body) || after.body.length === 0;
    return [isKnown ? whole : { ...whole, doubt: 'unknown' }];
  }
  if (!isText(after)) return [whole];
  const [a = '', b = '', c = ''] = replies.map(({ body, status }) =>
    withoutStack(body.toString(isUtf8(body) ? 'utf8' : 'latin1'), status),
  );
  const found = textDifference(a, b, c);
  if (found) return [{ where: 'body', ...found }];
  // A text of several words, none of them fixed, leaves nothing to compare.
  const isAllNoise = a !== c && /\S\s+\S/.test(a) && sharedPart(a, c) === 0;
  return isAllNoise ? [{ ...whole, doubt: 'unknown' }] : [];
}

function isText({ body, headers }: Reply): boolean {
  const type = headers['content-type'] ?? '';
  return type.startsWith('text/') || (isUtf8(body) && !body.includes(0) && !BINARY_TYPE.test(type));
}

/** Removes the stack trace from an error's body, because moved code throws from another place. */
function withoutStack(text: string, status = 0): string {
  return status >= 400 ? text.replace(FRAME, '') : text;
}

function jsonOf({ headers, body, status }: Reply): unknown {
  if (!/[/+]json\b/i.test(headers['content-type'] ?? '')) return undefined;
  try {
    return parseJson(body.toString(), (text) => withoutStack(text, status));
  } catch {
    return undefined;
  }
}
