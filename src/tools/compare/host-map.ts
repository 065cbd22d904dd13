import type { Express } from 'express';
import type { AppInternals } from '../../boot/engine';
import { Action } from '../../controller/action';
import { invalidOption } from '../../core/errors';
import { actionRoutesIn, type ActionRoute } from '../report/action-routes';
import { entriesOf, type Entry } from '../report/entries';
import { matchEntry, joinPaths, methodsOf, routeLayersOf, routerOf, takesNext } from '../report/express-stack';
import type { StackEntry } from '../report/express-stack';
import { openActionsIn } from '../report/open-actions';
import { listRoutes, resolveOwned, type Owner } from '../report/route-list';
import { isMadeUp, mayOverlap, samplesOf } from '../report/samples';
import type { CompareProbe, ReachedRoute } from './probe';

export interface RouteName {
  readonly method: string;
  readonly path: string;
  readonly handler: string;
  /** Present for an Express route that ends in `piko.action()`. Without `old`, it has nothing to be compared with. */
  readonly hasOld?: boolean;
}

export interface MovedRoute extends RouteName {
  /** A URL of the route, if one can be made from its path. */
  readonly sample: string | undefined;
  /** The Express route, if the layer takes the place of a whole one. */
  readonly old?: StackEntry;
}

/** An Express route that ends in `piko.action()`, under one of its paths. */
interface HostRoute extends MovedRoute {
  readonly entry: StackEntry;
}

interface Mount extends Entry {
  readonly piko: AppInternals;
}

/** Something in the app that no request can prove. */
interface Unprovable extends RouteName {
  readonly reason: string;
}

const LANGUAGE = /^\/[a-z]{2,3}([-_][a-z\d]{2,4}){0,2}(?=\/|$)/i;

export const nameOf = ({ method, path }: Omit<RouteName, 'handler'>): string => `${method} ${path}`;
const isSubApp = ({ layers }: StackEntry): boolean => layers.at(-1)!.name === 'mounted_app';
export const isCatchAll = (path: string): boolean => /^\/?(\{\/?)?\*/.test(path);

/** What can be known of an app's layers and moved routes without sending a request. */
export class HostMap {
  readonly moved: readonly MovedRoute[];
  readonly #hostRoutes: readonly HostRoute[];
  /** Where a layer may take more than its routes show: behind piped middleware, and inside a sub-app or a wrapper. */
  readonly #opaque: readonly StackEntry[];

  static async of(app: Express): Promise<HostMap> {
    const router = routerOf(app);
    if (!router || typeof app.listen !== 'function') throw invalidOption('The app to compare', 'an Express app', app);
    const entries = await entriesOf(app);
    const mounts = entries.filter((entry): entry is Mount => entry.piko !== undefined);
    const actions = await actionRoutesIn(entries);
    const unreadable = entries.filter(({ whyUnreadable }) => whyUnreadable);
    const wrapped = unreadable
      .filter((entry) => !isSubApp(entry))
      .map(({ paths, whyUnreadable }) => ({
        ...routeName('ALL', joinPaths(paths[0]!, '/*'), '(unknown)'),
        reason: whyUnreadable!,
      }));
    return new HostMap(app, entries, mounts, actions, unreadable, [...openActionsIn(entries, actions), ...wrapped]);
  }

  private constructor(
    private readonly app: Express,
    private readonly entries: readonly StackEntry[],
    private readonly mounts: readonly Mount[],
    actions: readonly ActionRoute[],
    unreadable: readonly StackEntry[],
    /** Actions that are open at their implicit paths, and routers that a wrapper hides. */
    readonly unprovable: readonly Unprovable[],
  ) {
    this.#opaque = [...mounts.filter(({ piko }) => piko.compiled.piped.queue.length > 0), ...unreadable];
    const whole = entries.flatMap((entry) => this.#hiddenRoutes(entry));
    this.#hostRoutes = actions.flatMap(({ entry, method, handler, hasOld }) =>
      entry.paths.map((path) => {
        const urls = urlsOf(path).filter((url) => matchEntry(entry, url));
        const sample = urls.find((url) => !this.#isAnsweredBefore(entry, sentAs(method), url)) ?? urls[0];
        return { method, path, handler, hasOld, sample, entry };
      }),
    );
    this.moved = [...whole, ...mounts.flatMap((mount) => this.#partlyHiding(mount, whole)), ...this.#hostRoutes];
  }

  get showsLayers(): boolean {
    return this.mounts.length > 0 || this.#hostRoutes.length > 0;
  }

  mayHideOwner(path: string): boolean {
    return !this.showsLayers || this.#opaque.some((entry) => matchEntry(entry, path));
  }

  /** The route that takes a request, unless its path is rewritten on the way. */
  expected(method: string, path: string): RouteName | undefined {
    const matching = this.#hostRoutes.filter((route) => fits(route, method) && matchEntry(route.entry, path));
    // A finished route may pass the request on, so a later one that has `old` is still worth the request.
    const { entry } = matching.find(({ hasOld }) => hasOld) ?? matching[0] ?? {};
    if (!entry || this.#isAnsweredBefore(entry, method, path)) return this.#expectedInLayer(method, path);
    const own = matching.filter((route) => route.entry === entry);
    return this.#expectedInLayer(method, path, this.#mountsBefore(entry)) ?? closestTo(path, own);
  }

  #expectedInLayer(method: string, path: string, mounts = this.mounts): RouteName | undefined {
    const found = this.#ownerOf(method, path, mounts);
    if (!found) return undefined;
    const { mount, owner } = found;
    const old = this.moved.find((route) => route.old && fits(route, method) && matchEntry(route.old, path));
    const below = owner.route ? mount.piko.routes.baseUri + owner.route.route.pattern : matchEntry(mount, path)!.rest;
    return old ?? routeName(method, joinPaths(mount.paths[0]!, below), owner.handler);
  }

  /**
   * For a path that seems to start with a language, returns that prefix and the name of the route that takes the rest.
   */
  guessed(method: string, path: string): string | undefined {
    for (const mount of this.mounts) {
      const rest = mount.piko.compiled.piped.queue.length > 0 ? matchEntry(mount, path)?.rest : undefined;
      if (rest === undefined) continue;
      const start = path.length - rest.length + mount.piko.routes.baseUri.length;
      const [prefix] = LANGUAGE.exec(path.slice(start)) ?? [];
      const route = prefix && this.expected(method, path.slice(0, start) + (path.slice(start + prefix.length) || '/'));
      if (route) return `${prefix} ${nameOf(route)}`;
    }
    return undefined;
  }

  /** The route of a request that was sent, judged by the Express route and the layer's route that it really reached. */
  actual(method: string, path: string, oldRoute: unknown, probe: CompareProbe): RouteName | undefined {
    if (probe.hostRoute) return this.#reached(method, path, probe.hostRoute);
    const taken = probe.route;
    const expected = taken ? this.#expectedInLayer(method, path) : this.expected(method, path);
    const met = this.moved.filter((route) => route.old && route.old.layers.at(-1)!.route === oldRoute);
    const own = met.filter((route) => fits(route, method));
    const known = own.find(({ old }) => matchEntry(old!, path)) ?? own[0] ?? expected;
    if (known || !taken) return known;
    const { compiled, match, baseUrl } = taken;
    const base =
      this.mounts.find((mount) => mount.piko.compiled === compiled && matchEntry(mount, path))?.paths[0] ?? baseUrl;
    const handler = match.endpoint instanceof Action ? match.endpoint.handler : '(function)';
    return routeName(method, joinPaths(base, match.pattern), handler);
  }

  #reached(method: string, path: string, { route, baseUrl, handler, hasOld }: ReachedRoute): RouteName {
    const own = this.#hostRoutes.filter(
      (each) => each.entry.layers.at(-1)!.route === route && each.handler === handler && fits(each, method),
    );
    // A Router that is mounted twice has the same route under both mounts.
    const matching = own.filter(({ entry }) => matchEntry(entry, path));
    const known = closestTo(path, matching) ?? (own.length === 1 ? own[0] : undefined);
    // The map does not see into a sub-app, or through a function around the handler.
    return known ?? { ...routeName(method, joinPaths(baseUrl, String(route?.path ?? '/')), handler), hasOld };
  }

  /** Whether an earlier route answers a request for certain, since its handler does not take `next`. */
  #isAnsweredBefore(entry: StackEntry, method: string, path: string): boolean {
    return this.entries.slice(0, this.entries.indexOf(entry)).some((earlier) => {
      const last = routeLayersOf(earlier.layers.at(-1)!, method).at(-1);
      return last !== undefined && !takesNext(last) && matchEntry(earlier, path);
    });
  }

  #mountsBefore(entry: StackEntry): Mount[] {
    return this.mounts.filter((mount) => this.entries.indexOf(mount) < this.entries.indexOf(entry));
  }

  #ownerOf(method: string, path: string, mounts = this.mounts): { mount: Mount; owner: Owner } | undefined {
    for (const mount of mounts) {
      const rest = matchEntry(mount, path)?.rest;
      const owner = rest === undefined ? undefined : resolveOwned(mount.piko, rest, method, this.app);
      if (owner) return { mount, owner };
    }
    return undefined;
  }

  #hiddenRoutes(old: StackEntry): MovedRoute[] {
    const { route } = old.layers.at(-1)!;
    if (!route) return [];
    const earlier = this.#mountsBefore(old);
    return old.paths.flatMap((path) =>
      methodsOf(route).flatMap((method) => {
        const ownerOf = (url: string): Owner | undefined => this.#ownerOf(sentAs(method), url, earlier)?.owner;
        const sample = isCatchAll(path) ? undefined : urlsOf(path).find((url) => matchEntry(old, url) && ownerOf(url));
        return sample ? { method, path, handler: ownerOf(sample)!.handler, sample, old } : [];
      }),
    );
  }

  /** The layer's routes that stand before a wider route, a regular expression or a sub-app. */
  #partlyHiding(mount: Mount, whole: readonly MovedRoute[]): MovedRoute[] {
    const later = this.entries.slice(this.entries.indexOf(mount) + 1).filter(({ paths }) => !paths.every(isCatchAll));
    const routes = listRoutes(mount.piko, this.app).filter(({ implicit }) => !implicit);
    return routes.flatMap(({ methods, path: below, handler }) =>
      methods.flatMap((declared) => {
        const [method, path] = [sentAs(declared), joinPaths(mount.paths[0]!, below)];
        const takes = (entry: StackEntry, url: string): boolean =>
          (isSubApp(entry) || routeLayersOf(entry.layers.at(-1)!, method).length > 0) &&
          matchEntry(entry, url) !== undefined;
        const sample = urlsOf(path).find((url) => later.some((entry) => takes(entry, url)));
        const isListed = sample && whole.some((route) => fits(route, method) && matchEntry(route.old!, sample));
        return sample && !isListed && method !== 'HEAD' ? { method, path, handler, sample } : [];
      }),
    );
  }
}

export function sentAs(method: string): string {
  return method === 'ALL' ? 'GET' : method;
}

function routeName(method: string, path: string, handler: string): RouteName {
  return { method: method === 'HEAD' ? 'GET' : method, path, handler };
}

/** Of the routes that match a URL, the one that has its path. A route with a list of paths matches under each. */
function closestTo(url: string, routes: readonly HostRoute[]): HostRoute | undefined {
  return routes.find(({ path }) => mayOverlap(path, url, false)) ?? routes[0];
}

function fits(route: RouteName, method: string): boolean {
  return route.method === method || route.method === 'ALL' || (route.method === 'GET' && method === 'HEAD');
}

/** Sample URLs for a path. Those with 1 for each parameter come first, since that id is the likeliest to exist. */
function urlsOf(path: string): string[] {
  const samples = samplesOf(path) ?? [];
  return [...samples.map((url) => url.replace(/[a-z\d]+/g, (word) => (isMadeUp(word) ? '1' : word))), ...samples];
}
