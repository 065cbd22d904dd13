import type { AppInternals } from '../../boot/engine';
import { actionMarkOf } from '../../express/action';
import type { Entry } from './entries';
import { handleOf, methodsOf } from './express-stack';

/** One method of an Express route that ends in `piko.action()`. */
export interface ActionRoute {
  readonly entry: Entry;
  /** `ALL` for any. */
  readonly method: string;
  /** The action's whole name. */
  readonly handler: string;
  readonly hasOld: boolean;
  /** Whether a `when` can send requests to `old`. */
  readonly isStaged: boolean;
  readonly piko: AppInternals;
}

/** Finds the actions on an app's Express routes, in the order of the routes. It waits for their applications' boots. */
export function actionRoutesIn(entries: readonly Entry[]): Promise<ActionRoute[]> {
  const found = entries.flatMap((entry) => {
    const { route } = entry.layers.at(-1)!;
    if (!route) return [];
    // `app.all()` adds its functions once for each method, where a Router adds them once, with no method.
    const isAppAll = methodsOf(route)[0] === 'ALL' && !route.methods._all;
    const marks = route.stack.flatMap(({ method, handle }) => {
      const mark = actionMarkOf(handleOf({ handle }));
      return mark ? [[method && !isAppAll ? method.toUpperCase() : 'ALL', mark] as const] : [];
    });
    return Array.from(new Map(marks), async ([method, { boot, handler, hasOld, hasWhen }]) => {
      const piko = await boot.done;
      const isStaged = hasOld && (hasWhen || piko.compiled.when !== undefined);
      return { entry, method, handler: piko.actions!.get(handler)!.handler, hasOld, isStaged, piko };
    });
  });
  return Promise.all(found);
}
