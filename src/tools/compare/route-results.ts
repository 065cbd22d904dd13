import { PikoError } from '../../core/errors';
import type { Round } from './differences';
import { nameOf, sentAs, type HostMap, type MovedRoute, type RouteName } from './host-map';
import { isRead } from './request';
import { isSameRoute } from './skip';
import type { UnprovenRoute } from './types';

export interface RouteState extends RouteName {
  /** A route is `finished` when it has no `old`. There is no move to prove, so it is not among the unproven. */
  readonly state: 'same' | 'different' | 'unproven' | 'finished';
}

interface RouteResult {
  readonly route: RouteName;
  readonly unprovenReasons: Set<string>;
  /** Why some request could not be compared. It may have shown a difference, so no other request makes up for it. */
  readonly doubts: Set<string>;
  hasNoSample?: boolean;
  isProven?: boolean;
  isDifferent?: boolean;
}

const MAX_REASONS = 3;
const SKIPPED = 'it is in "skip"';

/** Records for each route whether a request has reached its action and succeeded, and if none has, why not. */
export class RouteResults {
  readonly #results = new Map<string, RouteResult>();

  constructor(moved: readonly MovedRoute[], skipped: readonly Omit<RouteName, 'handler'>[]) {
    for (const route of moved) this.#resultOf(route).hasNoSample = route.sample === undefined;
    for (const route of skipped) {
      const named = moved.filter((each) => isSameRoute(each, route));
      for (const each of named.length > 0 ? named : [{ ...route, handler: '(skipped)' }])
        this.#resultOf(each).doubts.add(SKIPPED);
    }
  }

  /** Notes that one request for a route matches `skip`. Its other requests may still prove it. */
  recordSkip(route: RouteName): void {
    this.#resultOf(route).unprovenReasons.add('its request matches "skip"');
  }

  record(route: RouteName, round: Round, isDifferent: boolean, doubts: readonly string[]): void {
    const result = this.#resultOf(route);
    for (const doubt of doubts) result.doubts.add(doubt);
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
    const routes = results.map((result): RouteState => {
      const { method, path, handler } = result.route;
      return { method, path, handler, state: stateOf(result) };
    });
    const unproven = results.flatMap(
      ({ route: { method, path, hasOld }, unprovenReasons, doubts, hasNoSample, isProven }) => {
        if (hasOld === false || (isProven && doubts.size === 0)) return [];
        const missing = hasNoSample ? 'no URL can be made from its path, so give a request' : 'no request was for it';
        const unsent = writes || isRead(sentAs(method)) ? missing : 'writes are not sent unless asked for';
        const reasons = [...(doubts.size > 0 ? doubts : unprovenReasons)];
        return { method, path, reason: reasons.slice(0, MAX_REASONS).join('; ') || unsent };
      },
    );
    for (const { method, path, handler, reason } of map.unprovable) {
      routes.push({ method, path, handler, state: 'unproven' });
      unproven.push({ method, path, reason });
    }
    return { routes, unproven };
  }

  #resultOf(route: RouteName): RouteResult {
    const name = keyOf(route);
    if (!this.#results.has(name)) this.#results.set(name, { route, unprovenReasons: new Set(), doubts: new Set() });
    return this.#results.get(name)!;
  }
}

/** Two Express routes can have one method and path. Proving the action of one must not prove the other. */
function keyOf(route: RouteName): string {
  return route.hasOld === undefined ? nameOf(route) : `${nameOf(route)} ${route.handler} ${route.hasOld}`;
}

function stateOf({ route, isDifferent, isProven, doubts }: RouteResult): RouteState['state'] {
  if (isDifferent) return 'different';
  if (route.hasOld === false) return 'finished';
  return isProven && doubts.size === 0 ? 'same' : 'unproven';
}

function whyUnproven({ request, after }: Round, route: RouteName): string | undefined {
  const { status = 0, probe } = after;
  if (probe.action === 'declined') return 'the action passed the request on';
  if (!probe.action) return `${status} was answered without reaching the action`;
  if (probe.action === 'failed' || status >= 400) return `the action ended in ${status}`;
  if (status === 304) return 'the answer was 304, with no body to compare';
  if (request.method === 'HEAD' && route.method !== 'HEAD') return 'HEAD shows no body';
  return undefined;
}
