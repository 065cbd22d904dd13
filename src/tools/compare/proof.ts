import { PikoError } from '../../core/errors';
import type { Round } from './differences';
import { nameOf, sentAs, type HostMap, type RouteName } from './host-map';
import { isRead } from './request';
import type { UnprovenRoute } from './types';

export interface RouteState extends RouteName {
  readonly state: 'same' | 'different' | 'unproven';
}

interface Account {
  readonly route: RouteName;
  readonly doubts: Set<string>;
  isProven?: boolean;
  isDifferent?: boolean;
}

const MAX_REASONS = 3;

/** Keeps, for each route, whether a request has proven it, and else why not. */
export class Ledger {
  readonly #accounts = new Map<string, Account>();

  constructor(moved: readonly RouteName[]) {
    for (const route of moved) this.#accountOf(route);
  }

  record(route: RouteName, round: Round, isDifferent: boolean): void {
    const account = this.#accountOf(route);
    const doubt = doubtAbout(round, route);
    if (doubt) account.doubts.add(doubt);
    else account.isProven = true;
    account.isDifferent ||= isDifferent;
  }

  close(map: HostMap, writes: boolean): { routes: RouteState[]; unproven: UnprovenRoute[] } {
    const accounts = [...this.#accounts.values()];
    if (!map.showsLayers && accounts.length === 0) {
      const problem = 'The app shows no pikoRouter(), and no request has reached one, so nothing was compared.';
      throw new PikoError('E_NO_LAYER', `${problem} For a layer in a sub-app or a wrapper, give requests.`);
    }
    const routes = accounts.map(({ route: { method, path, handler }, isDifferent, isProven }): RouteState => {
      return { method, path, handler, state: isDifferent ? 'different' : isProven ? 'same' : 'unproven' };
    });
    const unproven = accounts.flatMap(({ route: { method, path }, doubts, isProven }) => {
      const unsent =
        writes || isRead(sentAs(method)) ? 'no request was for it' : 'writes are not sent unless asked for';
      return isProven ? [] : { method, path, reason: [...doubts].slice(0, MAX_REASONS).join('; ') || unsent };
    });
    return { routes, unproven };
  }

  #accountOf(route: RouteName): Account {
    const name = nameOf(route);
    if (!this.#accounts.has(name)) this.#accounts.set(name, { route, doubts: new Set() });
    return this.#accounts.get(name)!;
  }
}

function doubtAbout({ request, before, after, again }: Round, route: RouteName): string | undefined {
  const flaw = after.flaw ?? before.flaw ?? again.flaw;
  if (flaw) return flaw === 'did not end' ? 'the answer did not end, and was cut off' : 'the answer broke off';
  if (before.status !== again.status) return `the old route answered ${before.status}, then ${again.status}`;
  const { status = 0, probe } = after;
  if (probe.action === 'declined') return 'the action passed the request on';
  if (!probe.action) return `${status} was answered without reaching the action`;
  if (probe.action === 'failed' || status >= 400) return `the action ended in ${status}`;
  if (status === 304) return 'the answer was 304, with no body to compare';
  if (request.method === 'HEAD' && route.method !== 'HEAD') return 'HEAD shows no body';
  return undefined;
}
