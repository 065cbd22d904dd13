import type { EngineResult, RouteDifference, RouteState } from '../compare/compare';
import type { Skipped } from './request-files';
import { changedWords, printable, shortDiff, type Paint } from './short-diff';

interface Context {
  skipped: Skipped[];
  /** Whether some request had a cookie, a key or a token. If none had, all came from a guest. */
  hasCredentials: boolean;
  /** Whether anything short of proof is a failure. */
  strict: boolean;
  paint: Paint;
}

const [GETS_IN, MAY_GET_IN, OTHER_STATUS, OTHER] = [0, 1, 2, 3];
const MOST_KINDS = 8;

export function describeComparison(result: EngineResult, context: Context): string {
  const { differences, unproven, routes, calls, proven } = result;
  const { skipped, strict, paint } = context;
  const byDanger = differences.toSorted((a, b) => dangerOf(a) - dangerOf(b));
  const nameOf = ({ method, path }: { method: string; path: string }): string => printable(`${method} ${path}`);
  const different = groupsOf(byDanger, ({ route }) => route).map((group) => {
    const name = printable(group[0]!.route);
    const handler = routes.find((route) => nameOf(route) === name)?.handler;
    return [paint('bold', name) + (handler ? `  ${handler}` : ''), ...describeRoute(group, context)];
  });
  const inState = (state: RouteState['state']): RouteState[] => routes.filter((route) => route.state === state);
  const doubts = unproven.filter((route) => !inState('different').some((each) => nameOf(each) === nameOf(route)));
  const list = (title: string, lines: string[]): string[] =>
    lines.length > 0 ? [title, ...lines.map((line) => `  ${line}`)] : [];
  const counts = (['same', 'different', 'unproven'] as const).map((state) => `${inState(state).length} ${state}`);
  return [
    ...different,
    list(
      paint('yellow', 'Unproven'),
      doubts.map((route) => `${nameOf(route)}: ${printable(route.reason)}`),
    ),
    list(paint('green', 'Same'), inState('same').map(nameOf)),
    list(paint('yellow', 'Called another host'), describeCalls(calls)),
    skipped.map(describeSkipped),
    routes.every(({ state }) => state === 'finished')
      ? ['No moved route was found: one needs an old route, and a pikoRouter() before it, or piko.action() with old.']
      : [],
    [
      `Routes: ${counts.join(', ')}.`,
      ...(strict ? [proven ? paint('green', 'Proven.') : paint('red', 'Not proven.')] : []),
    ],
  ]
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.join('\n'))
    .join('\n\n');
}

function describeRoute(differences: RouteDifference[], context: Context): string[] {
  const kinds = groupsOf(differences, kindOf);
  const more = kinds.length - MOST_KINDS;
  return [
    ...kinds.slice(0, MOST_KINDS).flatMap((alike) => describeKind(alike, context)),
    ...(more > 0 ? [`  And ${more} more. --json has them all.`] : []),
  ];
}

function describeKind(alike: RouteDifference[], { hasCredentials, paint }: Context): string[] {
  const first = alike[0]!;
  const danger = dangerOf(first);
  const users = [...new Set(alike.flatMap(({ user }) => (user === undefined ? [] : printable(user))))];
  const hasGuest = alike.some(({ guest }) => guest);
  const who = !hasCredentials || hasGuest ? 'A guest' : users.length > 0 ? 'A refused user' : 'A refused request';
  const isOnlyGuest = danger > MAY_GET_IN && alike.every(({ guest }) => guest);
  const senders = [...users, ...((users.length > 0 ? hasGuest : isOnlyGuest) ? ['a guest'] : [])];
  const warning = `${who} ${danger === GETS_IN ? 'now gets in' : 'may now get in'}: `;
  const isWarned = danger <= MAY_GET_IN;
  const others = new Set(alike.map(({ url }) => url)).size - 1;
  const place = printable(describePlace(alike));
  return [
    `  ${isWarned ? paint('red', warning) : ''}${place} of ${printable(first.url)}` +
      (others > 0 ? ` and ${others} more` : '') +
      (senders.length > 0 ? `, as ${senders.join(' and ')}` : ''),
    ...shortDiff(first.before, first.after, isText(first), paint).map((line) => `    ${line}`),
  ];
}

/** Names the place that some differences share. A row keeps its key, so that it can be looked up. */
function describePlace(alike: RouteDifference[]): string {
  const first = alike[0]!;
  const others = new Set(alike.map(({ where }) => where)).size - 1;
  if (others === 0) return first.where;
  return first.where.startsWith('db.') ? `${first.where} (and ${others} more like it)` : placeOf(first);
}

function describeCalls(calls: EngineResult['calls']): string[] {
  const byRoute = groupsOf(calls, ({ route }) => route);
  if (byRoute.length === 0) return [];
  const routes = byRoute.map((group) => group[0]!.route);
  return [
    ...byRoute.map((group, at) => `${routes[at]}: ${group.map(({ host }) => host).join(', ')}`),
    `These calls were really made. To prevent them, put this in a --setup file: skip: ${JSON.stringify(routes)}`,
  ].map(printable);
}

function dangerOf({ where, before, after }: RouteDifference): number {
  const isLogin = (location: unknown): boolean => /(log|sign)[-_]?in/i.test(String(location));
  if (where === 'header location' && isLogin(before) && !isLogin(after)) return MAY_GET_IN;
  if (where !== 'status') return OTHER;
  const [old, now] = [Number(before), Number(after)];
  if (old === 401 || old === 403) return now < 300 ? GETS_IN : now === 401 || now === 403 ? OTHER_STATUS : MAY_GET_IN;
  // A guard may also send a guest to a login page, or deny that the page exists.
  return [302, 303, 307, 404].includes(old) && now < 300 ? MAY_GET_IN : OTHER_STATUS;
}

/** A key that groups the same difference across URLs, although their data differ. */
function kindOf(difference: RouteDifference): string {
  const { where, before, after } = difference;
  const typeOf = (value: unknown): string => (value === null ? 'null' : typeof value);
  if (where === 'status') return JSON.stringify([where, before, after]);
  const gist =
    isText(difference) && typeof before === 'string' && typeof after === 'string'
      ? changedWords(before, after)
      : [typeOf(before), typeOf(after)];
  return JSON.stringify([placeOf(difference), dangerOf(difference), gist]);
}

function placeOf({ where }: RouteDifference): string {
  return where.replace(/\.\d+(?=\.|$)/g, '.*');
}

function isText({ where }: RouteDifference): boolean {
  return !/^(body\.|(db|state|session|calls)\b)/.test(where);
}

function describeSkipped({ file, unit, count, first, reason }: Skipped): string {
  const units = count === 1 ? unit : unit === 'line' ? 'lines' : 'entries';
  const more = count > first.length ? ` and ${count - first.length} more` : '';
  const why = reason ? 'as the body was not recorded' : 'as not a request';
  return `Skipped in ${file}, ${why}: ${units} ${first.join(', ')}${more}.`;
}

function groupsOf<T>(items: T[], keyOf: (item: T) => string): T[][] {
  const groups = new Map<string, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (groups.has(key)) groups.get(key)!.push(item);
    else groups.set(key, [item]);
  }
  return [...groups.values()];
}
