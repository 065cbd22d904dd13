import { isUtf8 } from 'node:buffer';
import { createHash } from 'node:crypto';
import { headerDifferences } from './headers';
import type { Reply } from './loopback';
import type { Outgoing } from './request';
import { differingLines } from './text';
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

export type Mismatch = Pick<Difference, 'where' | 'before' | 'after'>;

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

function toJson(value: unknown): unknown {
  const text = JSON.stringify(value, (_key, each: unknown) => (typeof each === 'bigint' ? String(each) : each));
  return text === undefined ? undefined : JSON.parse(text);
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
  const whole = (): Mismatch[] => [{ where: 'body', before: summaryOf(before), after: summaryOf(after) }];
  if (before.bodyError ?? after.bodyError) return before.bodyError === after.bodyError ? [] : whole();
  if (after.body.equals(before.body) || after.body.equals(again.body)) return [];
  const values = replies.map(jsonOf);
  if (!values.includes(undefined)) return jsonDifferences('body', values[0], values[1], values[2]);
  const isText = ({ body, headers }: Reply): boolean => isUtf8(body) || /^text\//.test(headers['content-type'] ?? '');
  if (!replies.every(isText)) return before.body.equals(again.body) || after.body.length === 0 ? whole() : [];
  const [a, b, c] = replies.map(({ body, status }) =>
    withoutStack(body.toString(isUtf8(body) ? 'utf8' : 'latin1'), status),
  );
  const lines = differingLines(a!, b!, c!);
  return lines ? [{ where: 'body', ...lines }] : [];
}

/** Removes the stack trace from an error's body, because moved code throws from another place. */
function withoutStack(text: string, status = 0): string {
  return status >= 400 ? text.replace(FRAME, '') : text;
}

function jsonOf({ headers, body, status }: Reply): unknown {
  if (!/[/+]json\b/i.test(headers['content-type'] ?? '')) return undefined;
  try {
    return JSON.parse(body.toString(), (_key, value: unknown) =>
      typeof value === 'string' ? withoutStack(value, status) : value,
    );
  } catch {
    return undefined;
  }
}

function jsonDifferences(where: string, before: unknown, after: unknown, again: unknown): Mismatch[] {
  const kind = kindOf(before);
  if (kind !== kindOf(again)) {
    const isLost = after === undefined && before !== undefined && again !== undefined;
    return isLost ? [{ where, before, after }] : [];
  }
  if (kind !== kindOf(after)) return [{ where, before, after }];
  if (kind === 'object' || kind === 'array') {
    const [a, b, c] = [before, after, again].map((each) => new Map<string, unknown>(Object.entries(each as object)));
    const keys = [...new Set([...a!.keys(), ...b!.keys()])];
    return keys.flatMap((key) => jsonDifferences(`${where}.${key}`, a!.get(key), b!.get(key), c!.get(key)));
  }
  if (after === before || after === again) return [];
  if (before === again) return [{ where, before, after }];
  // In a JSON string that holds markup, only the words that vary between the old answers are ignored.
  const lines = /<\w/.test(String(before)) && differingLines(String(before), String(after), String(again));
  return lines ? [{ where, ...lines }] : [];
}

function kindOf(value: unknown): string {
  return value === null ? 'null' : value === '' ? 'empty' : Array.isArray(value) ? 'array' : typeof value;
}
