import { HttpException } from '../http/exception';
import { matchVariant, matchVariants, writePath, type PathVariant, type Values } from './path-variant';
import { HANDLER_VALUE, parseRoute, type Route } from './pattern';
import { EXACT_MATCH, type MatchOptions } from './match-options';
import type { RouteTarget } from './route-middleware';
import { Tree } from './tree';

export interface RouteMatch {
  readonly route: Route;
  readonly handler: string;
  readonly values: Values;
}

/**
 * A variant of a route that leads to a handler. For a dynamic route, `fromHandler` has the values that the handler's
 * name supplies.
 */
export interface Candidate {
  readonly route: Route;
  readonly variant: PathVariant;
  readonly fromHandler?: ReadonlyMap<string, string>;
}

interface Entry extends Candidate {
  /** Those of its route's methods that no other route has taken. */
  methods: readonly string[];
}

const ANY_METHOD = ['*'];

/** The routes, indexed both by path and by handler. */
export class RouteTable {
  readonly #byPath = new Tree<Entry>();
  /** The wildcard routes have their own tree, since they lose to every other match. */
  #wildcards: Tree<Entry> | undefined;
  readonly #byHandler = new Map<string, readonly Entry[]>();
  readonly #byDynamicHandler = new Tree<Entry>();
  readonly #entries = new Set<Entry>();
  #declared = 0;

  /** Adds a route. It replaces an earlier one with the same path and method, unless `keepsExisting` is set. */
  add(key: string, target: RouteTarget, keepsExisting = false): void {
    const route = parseRoute(key, target, this.#declared++);
    for (const variant of route.variants) {
      const node = (variant.wildcard ? (this.#wildcards ??= new Tree()) : this.#byPath).nodeFor(variant);
      const entry: Entry = { route, variant, methods: route.methods ?? ANY_METHOD };
      const conflicts = node.items.filter((other) => shapeOf(other.variant) === shapeOf(variant));
      for (const conflict of conflicts) {
        const [winner, loser] = keepsExisting || conflict.route === route ? [conflict, entry] : [entry, conflict];
        loser.methods = loser.methods.filter((method) => !winner.methods.includes(method));
      }
      node.items = activeEntries(node.items, entry).sort(bySpecificity);
      this.#index(entry, entry);
      for (const conflict of conflicts) this.#index(conflict);
    }
  }

  [Symbol.iterator](): Iterator<Route> {
    return new Set(Array.from(this.#entries, ({ route }) => route)).values();
  }

  match(path: readonly string[], method: string, matchOptions: MatchOptions): RouteMatch | undefined {
    return this.matchWhole(path, method, matchOptions) ?? this.matchWildcard(path, method, matchOptions);
  }

  /** Matches a path against the routes that have no wildcard. */
  matchWhole(path: readonly string[], method: string, matchOptions: MatchOptions): RouteMatch | undefined {
    return this.#byPath.search(path, (entry) => matchEntry(entry, path, method, matchOptions));
  }

  matchWildcard(path: readonly string[], method: string, matchOptions: MatchOptions): RouteMatch | undefined {
    return this.#wildcards?.search(path, (entry) => matchEntry(entry, path, method, matchOptions), true);
  }

  leadingTo(handler: string): Candidate[] {
    const candidates: Candidate[] = [...(this.#byHandler.get(handler) ?? [])];
    const path = handler.split('/');
    this.#byDynamicHandler.search(path, ({ route, variant }) => {
      const values = matchVariant(route.dynamic!, path, EXACT_MATCH);
      if (values && Object.values(values).every((value) => HANDLER_VALUE.test(value))) {
        candidates.push({ route, variant, fromHandler: new Map(Object.entries(values)) });
      }
    });
    return candidates;
  }

  /** Brings the other indexes up to date with an entry, which is `added` if it is new. */
  #index(entry: Entry, ...added: Entry[]): void {
    const { handler, dynamic } = entry.route;
    const node = dynamic && this.#byDynamicHandler.nodeFor(dynamic);
    if (node) node.items = activeEntries(node.items, ...added);
    else this.#byHandler.set(handler, activeEntries(this.#byHandler.get(handler) ?? [], ...added));
    if (entry.methods.length > 0) this.#entries.add(entry);
    else this.#entries.delete(entry);
  }
}

/**
 * Returns the entries that still have a method. `slice()` frees the spare capacity that `filter()` leaves, which is
 * several times the size of such a list.
 */
function activeEntries(entries: readonly Entry[], ...added: Entry[]): Entry[] {
  return [...entries, ...added].filter(({ methods }) => methods.length > 0).slice();
}

/** A key that is equal for two variants which differ only in the names of their placeholders. */
function shapeOf(variant: PathVariant): string {
  return writePath(variant, () => '?') + (variant.needsSlash ? '/' : '');
}

/**
 * Sorts entries: more literal text first, then a route with methods before one without, and a HEAD route before a GET
 * route.
 */
function bySpecificity(a: Entry, b: Entry): number {
  const length = ({ variant }: Entry): number => writePath(variant, () => '').length;
  const rank = ({ route, methods }: Entry): number => (!route.methods ? 2 : methods.includes('HEAD') ? 0 : 1);
  return length(b) - length(a) || rank(a) - rank(b);
}

function matchEntry(
  entry: Entry,
  path: readonly string[],
  method: string,
  matchOptions: MatchOptions,
): RouteMatch | undefined {
  const { route, variant, methods } = entry;
  if (route.methods && !methods.includes(method) && !(method === 'HEAD' && methods.includes('GET'))) return undefined;
  let values = matchVariant(variant, path, matchOptions);
  if (!values) return undefined;
  // When a path fits two variants of one route, Express takes the values from the first.
  if (variant !== route.variants[0]) values = matchVariants(route.variants, path, matchOptions)!;
  const handler = handlerOf(route, values);
  return handler === undefined ? undefined : { route, handler, values };
}

function handlerOf({ handler, dynamic }: Route, values: Values): string | undefined {
  if (!dynamic) return handler;
  let fits = true;
  const filled = writePath(dynamic, (name) => {
    fits &&= HANDLER_VALUE.test(values[name]!);
    return values[name]!;
  });
  return fits ? filled.slice(1) : undefined;
}

export function decodeParams({ values }: RouteMatch): Record<string, string> {
  const params: Record<string, string> = {};
  for (const name of Object.keys(values)) {
    const value = values[name]!;
    try {
      params[name] = value.includes('%') ? decodeURIComponent(value) : value;
    } catch (cause) {
      throw new HttpException(400, `The parameter "${name}" has a malformed percent-escape.`, {
        code: 'E_MALFORMED_URL',
        cause,
      });
    }
  }
  return params;
}
