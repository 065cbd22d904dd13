import { unescape } from 'node:querystring';
import type { Mismatch, Round } from './differences';
import type { Reply } from './loopback';
import { HIDDEN, lineOf } from './noise';
import { stringDifference } from './text';
import { ONLY_MISSING } from './varying-value';

/** The headers that are not compared, because they depend on the connection, the clock or the body. */
const NOT_COMPARED =
  /^(connection|keep-alive|transfer-encoding|date|server-timing|x-response-time|content-(length|md5)|etag|(.*-)?digest)$/;
const LISTS =
  /^(content-type|(.*-)?cache-control|surrogate-control|pragma|vary|allow|access-control-.*(methods|headers))$/;
const SLACK_SECONDS = 2;

export function headerDifferences({ before, after, again }: Round): Mismatch[] {
  const replies = [before, after, again];
  const headers = [...new Set(replies.flatMap(({ headers }) => Object.keys(headers)))].flatMap((name) => {
    if (name === 'set-cookie' || NOT_COMPARED.test(name)) return [];
    const values = replies.map(({ headers }) => normal(name, headers[name]?.toString()));
    return differ(name, name === 'expires' ? lifetimes(values) : values);
  });
  const cookies = replies.map(cookiesOf);
  const names = new Set(cookies.flatMap((each) => [...each.keys()]));
  return [...headers, ...[...names].flatMap((name) => cookieDifferences(name, cookies))];
}

function cookieDifferences(name: string, replies: Map<string, Cookie>[]): Mismatch[] {
  const cookies = replies.map((each) => each.get(name));
  const attributes = differ('set-cookie', cookieLines(name, cookies));
  const [before, after, again] = cookies.map((cookie) => cookie?.value);
  // With only one old value, nothing shows whether it varies.
  if (before === undefined || after === undefined || again === undefined) return attributes;
  if (after === before || after === again) return attributes;
  const found = before === again ? { doubt: 'chance' as const } : stringDifference(before, after, again);
  if (!found) return attributes;
  const shown = name.trimEnd();
  const other = ONLY_MISSING.test(after) ? shown.replace(HIDDEN, after) : `${shown} (another value)`;
  return [...attributes, { ...found, where: 'header set-cookie', before: shown, after: other }];
}

function differ(name: string, [before, after, again]: (string | undefined)[]): Mismatch[] {
  if (after === before || after === again) return [];
  const old = before ?? again;
  if (old === undefined || after === undefined) return [{ where: `header ${name}`, before: old, after }];
  const line = lineOf(old, again ?? old);
  if (line.matches(after)) return [];
  const mismatch = { where: `header ${name}`, before: line.shown, after: line.mask(after) };
  return [line.shown === old ? mismatch : { ...mismatch, doubt: 'chance' }];
}

/** Normalises a header that is a list, since the case, the order and the spacing of its items mean nothing. */
function normal(name: string, value: string | undefined): string | undefined {
  if (value === undefined || !LISTS.test(name)) return value;
  const items = value.toLowerCase().split(name === 'content-type' ? ';' : ',');
  const trimmed = items.map((item) => item.trim());
  return name === 'content-type' ? trimmed.join('; ') : trimmed.sort().join(', ');
}

interface Cookie {
  readonly value: string;
  readonly attributes: Map<string, string>;
}

/**
 * A reply's cookies, by `name=***`, or `name=` for an empty one. A name that is set again, as for another path, gets a
 * trailing space.
 */
function cookiesOf({ headers }: Reply): Map<string, Cookie> {
  const cookies = new Map<string, Cookie>();
  for (const header of headers['set-cookie'] ?? []) {
    const [pair = '', ...rest] = header.split(';').map((part) => part.trim());
    const [, name = '', value = ''] = /^([^=]*)=(.*)$/s.exec(pair) ?? [];
    const attributes = rest.filter(Boolean).map((part): [string, string] => {
      const [, key = '', given = ''] = /^([^=]*)=?(.*)$/s.exec(part)!;
      return [key.toLowerCase(), /^(samesite|domain|priority)$/i.test(key) ? given.toLowerCase() : given];
    });
    let key = `${name}=${value ? HIDDEN : ''}`;
    while (cookies.has(key)) key += ' ';
    cookies.set(key, { value: unescape(value), attributes: new Map(attributes.sort()) });
  }
  return cookies;
}

function cookieLines(name: string, versions: (Cookie | undefined)[]): (string | undefined)[] {
  const cookies = versions.map((cookie) => cookie?.attributes);
  const expiries = lifetimes(cookies.map((attributes) => attributes?.get('expires')));
  return cookies.map((attributes, at) => {
    if (!attributes) return undefined;
    const parts = [...attributes].map(([key, value]) =>
      key === 'expires' ? `${key} ${expiries[at]}` : value ? `${key}=${value}` : key,
    );
    return [name.trimEnd(), ...parts].join('; ');
  });
}

/** Converts dates to the time that is left. Dates that differ only by the moment of sending get the same text. */
function lifetimes(dates: (string | undefined)[]): (string | undefined)[] {
  const now = Date.now();
  const left = dates.map((date) => Math.max(0, Math.round((Date.parse(date ?? '') - now) / 1000)));
  const [before, after, again] = left as [number, number, number];
  const isBetween =
    after >= Math.min(before, again) - SLACK_SECONDS && after <= Math.max(before, again) + SLACK_SECONDS;
  const rough = (seconds: number): number => Number(seconds.toPrecision(2));
  const round = rough(before) === rough(after) ? Number : rough;
  const shown = isBetween
    ? [before, before, before]
    : [before, after, Number.isNaN(again) || Number.isNaN(before) ? again : before];
  return shown.map((seconds, at) =>
    Number.isNaN(seconds) ? dates[at] : seconds ? `in ${round(seconds)} s` : 'at once',
  );
}
