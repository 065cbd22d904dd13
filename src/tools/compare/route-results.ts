import { PikoError } from '../../core/errors';
import type { Round } from './differences';
import { nameOf, sentAs, type HostMap, type MovedRoute, type RouteName } from './host-map';
import { isRead } from './request';
import type { UnprovenRoute } from './types';

export interface RouteState extends RouteName {
  /** A route is `finished` when it has no `old`. There is no move to prove, so it is not among the unproven. */
  readonly state: 'same' | 'different' | 'unproven' | 'finished';
}

interface RouteResult {
  readonly route: RouteName;
  readonly unprovenReasons: Set<string>;
  hasNoSample?: boolean;
  isProven?: boolean;
  isDifferent?: boolean;
}

const MAX_REASONS = 3;
const FINISHED = 'it has no old handler to compare with';

/** Records for each route whether a request has reached its action and succeeded, and if none has, why not. */
export class RouteResults {
  readonly #results = new Map<string, RouteResult>();

  constructor(moved: readonly MovedRoute[]) {
    for (const route of moved) this.#resultOf(route).hasNoSample = route.sample === undefined;
  }

  record(route: RouteName, round: Round, isDifferent: boolean): void {
    const result = this.#resultOf(route);
    const reason = whyUnproven(round, route);
    if (reason) result.unprovenReasons.add(reason);
    else result.isProven = true;
    result.isDifferent ||= isDifferent;
  }

  /** Notes that a request for an action on an Express route has ended at another route. */
  recordMiss(expected: RouteName | undefined, actual: RouteName): void {
    if (expected?.hasOld && keyOf(expected) !== keyOf(actual))
      this.#resultOf(expected).unprovenReasons.add(`the request went to ${nameOf(actual)}`);
  }

  summarize(map: HostMap, writes: boolean): { routes: RouteState[]; unproven: UnprovenRoute[] } {
    const results = [...this.#results.values()];
    if (!map.showsLayers && results.length === 0) {
      const problem =
        'The app shows no pikoRouter() or piko.action(), and no request has reached one, so nothing was compared.';
      throw new PikoError('E_NO_LAYER', `${problem} For a layer in a sub-app or a wrapper, give requests.`);
    }
    const routes = results.map(({ route: { method, path, handler }, isDifferent, isProven }): RouteState => {
      return { method, path, handler, state: isDifferent ? 'different' : isProven ? 'same' : 'unproven' };
    });
    const unproven = results.flatMap(({ route: { method, path, hasOld }, unprovenReasons, hasNoSample, isProven }) => {
      if (hasOld === false) return { method, path, reason: FINISHED };
      const missing = hasNoSample ? 'no URL can be made from its path, so give a request' : 'no request was for it';
      const unsent = writes || isRead(sentAs(method)) ? missing : 'writes are not sent unless asked for';
      return isProven ? [] : { method, path, reason: [...unprovenReasons].slice(0, MAX_REASONS).join('; ') || unsent };
    });
    for (const { method, path, handler, reason } of map.unprovable) {
      routes.push({ method, path, handler, state: 'unproven' });
      unproven.push({ method, path, reason });
    }
    return { routes, unproven };
  }

  #resultOf(route: RouteName): RouteResult {
    const name = keyOf(route);
    if (!this.#results.has(name)) this.#results.set(name, { route, unprovenReasons: new Set() });
    return this.#results.get(name)!;
  }
}

/** Two Express routes can have one method and path. Proving the action of one must not prove the other. */
function keyOf(route: RouteName): string {
  return route.hasOld === undefined ? nameOf(route) : `${nameOf(route)} ${route.handler} ${route.hasOld}`;
}

function whyUnproven({ request, before, after, again }: Round, route: RouteName): string | undefined {
  if (route.hasOld === false) return FINISHED;
  const bodyError = after.bodyError ?? before.bodyError ?? again.bodyError;
  if (bodyError)
    return bodyError === 'did not end' ? 'the answer did not end, and was cut off' : 'the answer broke off';
  if (before.status !== again.status) return `the old route answered ${before.status}, then ${again.status}`;
  const { status = 0, probe } = after;
  if (probe.action === 'declined') return 'the action passed the request on';
  if (!probe.action) return `${status} was answered without reaching the action`;
  if (probe.action === 'failed' || status >= 400) return `the action ended in ${status}`;
  if (status === 304) return 'the answer was 304, with no body to compare';
  if (request.method === 'HEAD' && route.method !== 'HEAD') return 'HEAD shows no body';
  return undefined;
}
