import { METHODS } from 'node:http';
import { plural } from 'pluralize';
import { checkNames, checkOptions, invalidOption } from '../core/errors';
import { splitKey, trimSlashes } from '../router/pattern';

/** The options of `restRoutes`. */
export interface RestRoutesOptions {
  /** With `false`, the path has the controller's id as it is. */
  pluralize?: boolean | undefined;
  /** Routes for these built-in actions alone. `options` is one of them. */
  only?: readonly string[] | undefined;
  /** No routes for these actions. */
  except?: readonly string[] | undefined;
  /** More actions, by methods and a path below the resource's: `{ 'POST {id}/ban': 'ban' }`. */
  extraPatterns?: Readonly<Record<string, string>> | undefined;
}

interface Pattern {
  readonly methods: readonly string[] | undefined;
  readonly path: string;
  readonly action: string;
}

const BUILT_IN_PATTERNS = {
  GET: 'index',
  POST: 'create',
  'GET {id}': 'view',
  'PUT,PATCH {id}': 'update',
  'DELETE {id}': 'delete',
};

export const BUILT_IN_ACTIONS: readonly string[] = [...Object.values(BUILT_IN_PATTERNS), 'options'];

/**
 * The routes of a REST resource, to spread into `routes`. The methods of an action that is left out stay the host's;
 * any other goes to the action `options`.
 *
 * @example routes: { ...restRoutes('v1/user') } // GET /v1/users, PUT /v1/users/:id and so on
 */
export function restRoutes(controller: string, options: RestRoutesOptions = {}): Readonly<Record<string, string>> {
  if (typeof controller !== 'string' || !/^\/?[\w-]+(\/[\w-]+)*$/.test(controller))
    throw invalidOption("restRoutes()'s controller", 'a handler such as "v1/user"', controller);
  checkOptions('restRoutes()', options, ['pluralize', 'only', 'except', 'extraPatterns']);
  const { pluralize = true, extraPatterns = {} } = options;
  const only = options.only ?? [];
  const except = options.except ?? [];
  const handler = trimSlashes(controller);
  const base = `/${pluralize ? handler.replace(/[^/-]+$/, (word) => plural(word)) : handler}`;
  const builtIn = parsePatterns(BUILT_IN_PATTERNS, base);
  const extra = parsePatterns(extraPatterns, base);
  const patterns = [...builtIn, ...extra];
  checkLists({ only, except }, ['options', ...patterns.map(({ action }) => action)]);

  const isKept = (action: string): boolean =>
    !except.includes(action) &&
    (only.length === 0 || only.includes(action) || extra.some((pattern) => pattern.action === action));
  const kept = patterns.filter(({ action }) => isKept(action));
  const fallbacks = isKept('options') ? [...new Set(kept.map(({ path }) => path))] : [];
  return Object.fromEntries(
    [...fallbacks.flatMap((path) => otherMethods(path, patterns, isKept)), ...kept].map(({ methods, path, action }) => [
      methods ? `${methods.join()} ${path}` : path,
      `${handler}/${action}`,
    ]),
  );
}

function parsePatterns(patterns: Readonly<Record<string, string>>, base: string): Pattern[] {
  return Object.entries(patterns).map(([key, action]) => {
    // A key of capitals alone has methods and no path.
    const { methods, path: rest } = splitKey(/^[A-Z,\s]+$/.test(key) ? `${key} /` : key);
    const below = trimSlashes(rest).replace(/\{(\w+)\}/g, ':$1');
    return { methods, path: below ? `${base}/${below}` : base, action };
  });
}

function otherMethods(path: string, patterns: Pattern[], isKept: (action: string) => boolean): Pattern[] {
  const here = patterns.filter((pattern) => pattern.path === path);
  if (here.some(({ methods }) => !methods)) return [];
  if (here.every(({ action }) => isKept(action))) return [{ methods: undefined, path, action: 'options' }];
  const taken = here.flatMap(({ methods }) => (methods!.includes('GET') ? [...methods!, 'HEAD'] : methods!));
  return [{ methods: METHODS.filter((method) => !taken.includes(method)), path, action: 'options' }];
}

function checkLists(lists: Record<string, readonly string[]>, known: string[]): void {
  for (const [option, list] of Object.entries(lists)) {
    if (!Array.isArray(list)) throw invalidOption(`"${option}" of restRoutes()`, 'a list of action ids', list);
    const problem = (action: string): string => `"${option}" of restRoutes() names "${action}", which has no route`;
    checkNames('E_UNKNOWN_ACTION', list as string[], known, problem);
  }
}
