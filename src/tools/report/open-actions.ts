// Finds actions that have probably lost their guard, as happens when a guarded route is taken out of the layer's table.
import type { Action } from '../../controller/action';
import type { ActionRoute } from './action-routes';
import type { Entry } from './entries';
import { joinPaths, methodsOf } from './express-stack';
import { isErrorHandler, isStock, nameIn, ownStepsOf, stepsBefore, type OldStep } from './old-steps';
import { listRoutes } from './route-list';
import { mayOverlap, samplesOf } from './samples';

/** An action with no filter at its implicit path, in a controller whose other actions are guarded. */
export interface OpenAction {
  readonly method: string;
  readonly path: string;
  readonly handler: string;
  readonly reason: string;
}

export function openActionsIn(entries: readonly Entry[], onExpress: readonly ActionRoute[]): OpenAction[] {
  return entries.flatMap((mount) =>
    mount.piko?.actions ? mount.paths.flatMap((base) => openActionsAt(mount, base, entries, onExpress)) : [],
  );
}

function openActionsAt(
  mount: Entry,
  base: string,
  entries: readonly Entry[],
  onExpress: readonly ActionRoute[],
): OpenAction[] {
  const table = mount.piko!.actions!;
  const routes = listRoutes(mount.piko!, mount.host).flatMap((route) =>
    route.methods.map((method) => ({
      ...route,
      method,
      action: table.get(route.handler)!,
      whole: joinPaths(base, route.path),
    })),
  );
  return routes.flatMap(({ method, whole: path, handler, implicit, action }) => {
    if (!implicit || hasGuardingFilter(action)) return [];
    // What runs for the implicit path too, such as a session, is not what guards the other actions.
    const shared = hostStepsOf(entries, mount, method, path).map(({ run }) => run);
    const hasGuard = (entry: Entry, verb: string, pattern = entry.paths[0]!): boolean =>
      hostStepsOf(entries, entry, verb, pattern).some(({ run, name }) => !isStock(name) && !shared.includes(run));
    const isSibling = (other: Action): boolean => other !== action && other.controller === action.controller;
    const siblingRoutes = routes.filter((route) => isSibling(route.action));

    const isGuardedItself = (other: Action): boolean => {
      const own = onExpress.filter((route) => route.piko === mount.piko && route.handler === other.handler);
      const isOutOfSight = other.hostUrls !== undefined && own.length === 0;
      return hasGuardingFilter(other) || isOutOfSight || own.some((route) => hasGuard(route.entry, route.method));
    };
    const sibling =
      table.actions.filter(isSibling).find(isGuardedItself) ??
      siblingRoutes.find(
        (route) => route.middleware?.some((name) => !isStock(name)) || hasGuard(mount, route.method, route.whole),
      );
    // The controller's only guarded route may be the one that was taken out. Its old route is then beside the others.
    const folders = siblingRoutes.map((route) => joinPaths(base, route.path.split('/', 2).join('/')));
    const oldRoutes = entries.slice(entries.indexOf(mount) + 1).flatMap((entry) => {
      const [{ route }, oldPath] = [entry.layers.at(-1)!, entry.paths[0]!];
      if (!route || !folders.some((folder) => mayOverlap(folder, oldPath, true))) return [];
      return methodsOf(route).flatMap((verb) => (hasGuard(entry, verb) ? `the Express route ${verb} ${oldPath}` : []));
    });

    const guarded = sibling?.handler ?? oldRoutes[0];
    if (!guarded) return [];
    const problem = `a guest can reach ${handler} at this implicit path, though ${guarded} is guarded`;
    return { method, path, handler, reason: `${problem}. Give it a route or a filter, or set implicitRoutes to false` };
  });
}

/** The host's functions that a request passes on its way to a mount, or to the last function of a route. */
function hostStepsOf(entries: readonly Entry[], entry: Entry, declared: string, pattern: string): OldStep[] {
  const method = declared === 'ALL' ? 'GET' : declared;
  const own = ownStepsOf(entry, method).filter((step) => !isErrorHandler(step));
  const url = samplesOf(pattern)?.[0] ?? '/';
  return [...stepsBefore(entry, { entries, method, url, pattern }), ...own.slice(0, -1)];
}

/** Whether the action has a filter that may refuse a guest. */
function hasGuardingFilter({ namedFilters }: Action): boolean {
  return namedFilters.some(
    ({ optional, processor }) => !optional && !/^(CsrfFilter|RateLimiter)$/.test(nameIn(processor)),
  );
}
