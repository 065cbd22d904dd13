import type { Express } from 'express';
import { invalidOption } from '../../core/errors';
import { differencesIn, type Mismatch, type Round } from './differences';
import { asGuest, hasCredentials } from './guest';
import { HostMap, isCatchAll, nameOf, sentAs, type RouteName } from './host-map';
import { openLoopback, type Loopback, type Reply } from './loopback';
import { RouteResults, type RouteState } from './route-results';
import { isRead, readHeaders, readRequest, type Outgoing } from './request';
import { hideSecrets } from './secrets';
import { Selection } from './selection';
import type { ComparedRequest, CompareOptions, Comparison, Difference } from './types';

export type { ComparedRequest, RouteState };

export interface EngineOptions extends Omit<CompareOptions, 'requests'> {
  requests?: Iterable<string | ComparedRequest> | AsyncIterable<string | ComparedRequest>;
  /** How many requests to compare for each route. */
  limit?: number;
  /** Called after each request that has been compared, with their number so far. */
  onProgress?(sent: number): void;
  /** Leaves out the requests that only a layer answers, as happens once the old route has been deleted. */
  onlyMoved?: boolean;
  /** Counts a write as unproven when there is neither `db` nor `state`. */
  strict?: boolean;
  /** How long one answer may take, in milliseconds. */
  timeout?: number;
}

export interface RouteDifference extends Difference {
  /** Such as `GET /posts/:id`. */
  route: string;
}

export interface EngineResult extends Comparison {
  differences: RouteDifference[];
  routes: RouteState[];
}

const TIMEOUT_MS = 3000;
const RECHECKS = 2;

/** Compares the old routes with the moved ones, for `compareRoutes` and `piko compare`. */
export async function compare(app: Express, options: EngineOptions = {}): Promise<EngineResult> {
  checkTypes(options);
  const map = await HostMap.of(app);
  const results = new RouteResults(map.moved);
  const selection = new Selection(map, options.limit ?? Infinity);
  const differences: RouteDifference[] = [];
  const requests =
    options.requests ??
    map.moved.flatMap(({ method, sample }) => (sample ? { method: sentAs(method), url: sample } : []));
  const loopback = await openLoopback(app, options.timeout ?? TIMEOUT_MS);

  /** Returns false for a request that is left out. */
  async function compareRequest(request: Outgoing, guest: boolean): Promise<boolean> {
    const { method, url, path } = request;
    const { round, mismatches } = await sendAndRecheck(() => sendRound(loopback, request, guest, options), options);
    const { before, after } = round;
    // A guest's request is never left out. The same request has just been answered with its credentials, so a 404 comes
    // from a guard.
    if (options.onlyMoved && !guest && hasNoOldRoute(map, request, before)) return false;
    const known = map.actual(method, path, before.route, after.probe);
    if (!known && mismatches.length === 0) return true;
    const hide = hideSecrets(round);
    const route: RouteName = known ?? { method, path: hide(path), handler: '(piped middleware)' };
    results.record(route, round, mismatches.length > 0);
    results.recordMiss(map.expected(method, path), route);
    for (const { where, before, after } of mismatches) {
      const values = { where: hide(where), before: hide(before, where), after: hide(after, where) };
      differences.push({ route: nameOf(route), method, url: hide(url), guest, ...values });
    }
    return true;
  }

  try {
    let sent = 0;
    for await (const given of requests) {
      const request = readRequest(given);
      if (!options.writes && !isRead(request.method)) continue;
      if (!selection.admits(request)) continue;
      const isCompared = await compareRequest(request, false);
      const headers = { ...readHeaders(options.headers), ...request.headers };
      if (isCompared && hasCredentials({ ...request, headers })) await compareRequest(request, true);
      sent++;
      options.onProgress?.(sent);
    }
  } finally {
    await loopback.close();
  }
  const { routes, unproven } = results.summarize(map, options.writes === true);
  const same = differences.length === 0;
  const proven = same && unproven.length === 0 && routes.some(({ state }) => state === 'same');
  return { same, proven, differences, unproven, calls: [], routes };
}

/**
 * Sends a round, and repeats it to confirm differences that are only in numbers. A duration or a rounded time can be
 * equal in both old answers by chance, whereas a true difference appears again.
 */
async function sendAndRecheck(
  send: () => Promise<Round>,
  { ignore = [], reset }: EngineOptions,
): Promise<{ round: Round; mismatches: Mismatch[] }> {
  const shapeOf = (value: unknown): string | undefined => JSON.stringify(value)?.replace(/[\d.]+/g, '0');
  const mayBeChance = ({ where, before, after }: Mismatch): boolean =>
    where !== 'status' && shapeOf(before) === shapeOf(after);
  const round = await send();
  let mismatches = differencesIn(round, ignore);
  const canRepeat = isRead(round.request.method) || reset !== undefined;
  for (let count = 0; canRepeat && count < RECHECKS && mismatches.some(mayBeChance); count++) {
    const next = await send();
    // A repeat with another status is ignored, since a rate limit may have been reached by now.
    if ([next.before, next.after, next.again].some(({ status }) => status !== round.before.status)) break;
    const again = differencesIn(next, ignore);
    mismatches = mismatches.filter((each) => !mayBeChance(each) || again.some(({ where }) => where === each.where));
  }
  return { round, mismatches };
}

async function sendRound(loopback: Loopback, given: Outgoing, guest: boolean, options: EngineOptions): Promise<Round> {
  const sent: Outgoing[] = [];
  const send = async (isOn: boolean): Promise<Reply> => {
    await options.reset?.();
    // The headers are read after `reset`, which may have signed in again.
    const request = { ...given, headers: { ...readHeaders(options.headers), ...given.headers } };
    sent.push(request);
    return loopback.send(guest ? asGuest(request) : request, isOn);
  };
  return { request: given, sent, before: await send(false), after: await send(true), again: await send(false) };
}

function hasNoOldRoute(map: HostMap, { method, path }: Outgoing, before: Reply): boolean {
  const met = before.route as { path: unknown } | undefined;
  if (before.status !== 404 || (met && !isCatchAll(String(met.path)))) return false;
  const route = map.expected(method, path);
  return !map.moved.some((moved) => route && nameOf(moved) === nameOf(route));
}

function checkTypes({ headers, writes = false, reset, ignore = [], limit = 1 }: EngineOptions): void {
  readHeaders(headers);
  if (typeof writes !== 'boolean') throw invalidOption('"writes"', 'true or false', writes);
  if (reset !== undefined && typeof reset !== 'function') throw invalidOption('"reset"', 'a function', reset);
  if (!Array.isArray(ignore) || !ignore.every((where) => /^(status$|header \S+$|body($|\.))/.test(String(where))))
    throw invalidOption('"ignore"', "a list such as ['header vary', 'body.meta.took']", ignore);
  if (!(limit >= 1)) throw invalidOption('"limit"', 'at least 1', limit);
}
