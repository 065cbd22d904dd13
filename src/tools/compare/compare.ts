import type { Express } from 'express';
import { HostMap, isCatchAll, nameOf, sentAs, type RouteName } from './host-map';
import { sendAndJudge } from './judge';
import { openLoopback, type Reply } from './loopback';
import { checkTypes } from './options';
import { isRead, readRequest, type Outgoing } from './request';
import { RoundSender, type ObservedRound, type Sender } from './round';
import { RouteResults, type RouteState } from './route-results';
import { hideSecrets } from './secrets';
import { Selection } from './selection';
import { isSkipped, readSkip } from './skip';
import type { ComparedRequest, CompareOptions, Comparison, Difference, OutgoingCall } from './types';
import type { Findings } from './values';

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

interface JudgedRound extends Findings {
  readonly round: ObservedRound;
  readonly sender: Sender;
}

const TIMEOUT_MS = 3000;
const UNSEEN_WRITE = 'only its answer was compared, so give "db" or "state" to compare what it writes';

/** Compares the old routes with the moved ones, for `compareRoutes` and `piko compare`. */
export async function compare(app: Express, options: EngineOptions = {}): Promise<EngineResult> {
  checkTypes(options);
  const skipped = readSkip(options.skip);
  const map = await HostMap.of(app);
  const results = new RouteResults(map.moved, skipped);
  const selection = new Selection(map, options.limit ?? Infinity);
  const differences: RouteDifference[] = [];
  const calls = new Map<string, OutgoingCall>();
  const requests =
    options.requests ??
    map.moved.flatMap(({ method, sample }) => (sample ? { method: sentAs(method), url: sample } : []));
  const loopback = await openLoopback(app, options.timeout ?? TIMEOUT_MS);
  const rounds = new RoundSender(loopback, options);

  async function compareRequest(request: Outgoing): Promise<void> {
    const judged: JudgedRound[] = [];
    // The guest's 404 does not count. If the request has been answered with credentials, that comes from a guard.
    const isLeftOut = (): boolean =>
      options.onlyMoved === true && judged.every(({ round }) => hasNoOldRoute(map, request, round.before));
    for (const sender of rounds.sendersOf(request)) {
      if (sender.guest && isLeftOut()) return;
      const send = async (): Promise<ObservedRound> => noteCalls(await rounds.send(request, sender));
      judged.push({ sender, ...(await sendAndJudge(send, options.ignore ?? [], options.reset !== undefined)) });
    }
    if (!isLeftOut()) judged.forEach(record);
  }

  /** Notes the other hosts that a round has called. They count even if its request is then left out. */
  function noteCalls(round: ObservedRound): ObservedRound {
    for (const { host } of [round.before, round.after, round.again].flatMap((send) => send.calls)) {
      const route = nameOf(routeOf(map, round) ?? unknownRoute(round));
      if (`http://${host}` !== loopback.origin) calls.set(`${route} ${host}`, { route, host });
    }
    return round;
  }

  function record({ round, sender, mismatches, doubts }: JudgedRound): void {
    const { method, url, path } = round.request;
    const known = routeOf(map, round);
    if (!known && mismatches.length === 0) return;
    const route = known ?? unknownRoute(round);
    const hide = hideSecrets(round);
    const isUnseen = options.strict && !isRead(method) && !options.db && !options.state;
    const reasons = [...doubts.map((doubt) => hide(doubt)), ...(isUnseen ? [UNSEEN_WRITE] : [])];
    results.record(route, round, mismatches.length > 0, reasons);
    results.recordMiss(map.expected(method, path), route);
    for (const { where, before, after } of mismatches) {
      const values = { where: hide(where), before: hide(before, where), after: hide(after, where) };
      differences.push({ route: nameOf(route), method, url: hide(url), guest: false, ...sender, ...values });
    }
  }

  try {
    let sent = 0;
    for await (const given of requests) {
      const request = readRequest(given);
      if (!options.writes && !isRead(request.method)) continue;
      if (isSkipped(skipped, map, request)) {
        const route = map.expected(request.method, request.path);
        if (route) results.recordSkip(route);
        continue;
      }
      if (!selection.admits(request)) continue;
      await compareRequest(request);
      sent++;
      options.onProgress?.(sent);
    }
  } finally {
    await loopback.close();
  }
  const { routes, unproven } = results.summarize(map, options.writes === true);
  const same = differences.length === 0;
  const proven = same && unproven.length === 0 && routes.some(({ state }) => state === 'same');
  return { same, proven, differences, unproven, calls: [...calls.values()], routes };
}

function routeOf(map: HostMap, { request, before, after }: ObservedRound): RouteName | undefined {
  return map.actual(request.method, request.path, before.route, after.probe);
}

function unknownRoute(round: ObservedRound): RouteName {
  const { method, path } = round.request;
  return { method, path: hideSecrets(round)(path), handler: '(piped middleware)' };
}

function hasNoOldRoute(map: HostMap, { method, path }: Outgoing, before: Reply): boolean {
  const met = before.route as { path: unknown } | undefined;
  if (before.status !== 404 || (met && !isCatchAll(String(met.path)))) return false;
  const route = map.expected(method, path);
  return !map.moved.some((moved) => route && nameOf(moved) === nameOf(route));
}
