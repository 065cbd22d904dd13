// Lists the functions that Express runs for a request.
import { nameOf } from '../../dispatch/pipeline';
import { ExpressMiddleware } from '../../express/from-express';
import type { Entry } from './entries';
import { handleOf, matchEntry, pathsOf, routeLayersOf, routerOf, takesNext, UNKNOWN_PART } from './express-stack';
import type { Layer } from './express-stack';
import { mayOverlap, paramNamesIn } from './samples';

export interface SampleRequest {
  readonly entries: readonly Entry[];
  readonly method: string;
  readonly url: string;
  /** The route's path, when `url` stands for all of its URLs. */
  readonly pattern?: string;
}

/** A request of an old route, and the layer that now takes it. */
export interface Move extends SampleRequest {
  readonly old: Entry;
  readonly mount: Entry;
}

/** A function that Express runs for a request. */
export interface OldStep {
  readonly run: unknown;
  readonly entry: Entry;
  readonly name: string;
  /** The name and the place. */
  readonly label: string;
  /** Whether it would not do its job in a route's list, as an error handler does not get the action's errors there. */
  readonly cannotMove?: boolean;
}

const ANONYMOUS = '(anonymous)';

/** Every function that Express would have run after the mount, in order, but for the old route's own handler. */
export function oldStepsOf(move: Move): OldStep[] {
  const { entries, old, mount, method } = move;
  const between = entries
    .slice(entries.indexOf(mount) + 1, entries.indexOf(old))
    .filter((entry) => mayRunFor(entry, move));
  const own = ownStepsOf(old, method);
  const handler = own.findLastIndex((step) => !isErrorHandler(step));
  // Error handlers in routers that contain only the old route are lost too, since an error from the layer never enters
  // those routers.
  const leftBehind = entries.slice(entries.indexOf(old) + 1).filter((entry) => {
    const router = entry.routers.at(-1)!;
    return old.routers.includes(router) && !mount.routers.includes(router) && !entry.layers.at(-1)!.route;
  });
  const errorHandlers = [...own.slice(handler + 1), ...leftBehind.flatMap((entry) => stepsIn(entry, method))]
    .filter((step) => isErrorHandler(step) && mayRunFor(step.entry, move))
    .map((step) => ({ ...step, label: `${step.label} for the action's errors`, cannotMove: true }));
  const ranForMount = mount.layers.flatMap((_layer, depth) => paramCallbacksOf(mount, depth));
  const callbacksOf = (entry: Entry): OldStep[] =>
    paramCallbacksOf(entry).filter(({ run }) => !ranForMount.some((step) => step.run === run));
  return [
    ...between.flatMap((entry) => [...callbacksOf(entry), ...stepsIn(entry, method)]),
    ...callbacksOf(old),
    ...own.slice(0, handler),
    ...errorHandlers,
  ];
}

/** The host's functions that run before a request enters an entry. */
export function stepsBefore(last: Entry, request: SampleRequest): OldStep[] {
  const { entries, method } = request;
  const earlier = entries.slice(0, entries.indexOf(last)).filter((entry) => !entry.piko && mayRunFor(entry, request));
  return [
    ...earlier.flatMap((entry) => [...paramCallbacksOf(entry), ...stepsIn(entry, method)]),
    ...paramCallbacksOf(last),
  ]
    .filter((step) => step.cannotMove || !isErrorHandler(step))
    .filter(({ name }) => name !== 'query' && name !== 'expressInit'); // Express 4 adds these to every app.
}

/** The functions of a route, or the one function of a `use()`. A function with no name is told by its position. */
export function ownStepsOf(entry: Entry, method: string): OldStep[] {
  const layer = entry.layers.at(-1)!;
  return (layer.route ? routeLayersOf(layer, method) : [layer]).map((each, index) => {
    const name = printedName(each);
    const position = layer.route && name === ANONYMOUS ? ` #${index + 1}` : '';
    const place = `${layer.route ? 'the route' : 'use() at'} ${entry.paths.join(', ')}`;
    const label =
      name === 'mounted_app'
        ? `the unknown middleware of the sub-app at ${entry.paths.join(', ')}`
        : `${name}${position} of ${place}`;
    return { run: handleOf(each), entry, name, label };
  });
}

export function mayRunFor(entry: Entry, { url, pattern, method }: SampleRequest): boolean {
  const layer = entry.layers.at(-1)!;
  const last = routeLayersOf(layer, method).at(-1);
  if (layer.route && !last) return false;
  if (matchEntry(entry, url)) return true;
  // A route such as /posts/new, which answers some of the URLs itself, has a line of its own in the report.
  if (!pattern || pattern === url || (layer.route && !takesNext(last))) return false;
  return entry.paths.some((path) => mayOverlap(path, pattern, !layer.route));
}

/** The functions of an entry that a request may pass through. */
function stepsIn(entry: Entry, method: string): OldStep[] {
  const layer = entry.layers.at(-1)!;
  if (entry.piko) {
    return entry.piko.compiled.piped.queue.flatMap(functionsBehind).map((run) => {
      return { run, entry, name: nameIn(run), label: `${nameIn(run)} of use() at ${entry.paths.join(', ')}` };
    });
  }
  if (routerOf(handleOf(layer))) return [];
  // A route's last handler is left out unless it takes `next`, since it then answers for that route alone.
  const answers = layer.route && !takesNext(routeLayersOf(layer, method).at(-1));
  return ownStepsOf(entry, method).slice(0, answers ? -1 : undefined);
}

function paramCallbacksOf(entry: Entry, depth = entry.layers.length - 1): OldStep[] {
  const path = pathsOf(entry.layers[depth]!).join();
  const names = paramNamesIn(path);
  return Object.entries(entry.routers[depth]!.params ?? {})
    .filter(([param]) => names.includes(param) || UNKNOWN_PART.test(path) || /^\d+$/.test(param))
    .flatMap(([param, callbacks]) =>
      callbacks.map((run) => {
        const name = nameIn(run);
        return { run, entry, name, label: `${name} of param("${param}")`, cannotMove: isErrorHandler({ run }) };
      }),
    );
}

/** The name of a function, or of the layer that Express has made for it. */
export function printedName({ name }: Pick<Layer, 'name'>): string {
  return !name || name === '<anonymous>' ? ANONYMOUS : name;
}

/** The name of a function, or of a Piko middleware. */
export function nameIn(run: unknown): string {
  return typeof run === 'function' ? printedName(run) : nameOf(run as object);
}

/** What a piped middleware or a filter runs: for `fromExpress`, its Express functions. */
export function functionsBehind(processor: object): readonly unknown[] {
  return processor instanceof ExpressMiddleware ? processor.list : [processor];
}

/** Whether Express would take the function for an error handler, and skip it in a request that has no error. */
export function isErrorHandler({ run }: Pick<OldStep, 'run'>): boolean {
  return typeof run === 'function' && run.length > 3;
}

export function isParser(name: string): boolean {
  return /^(json|urlencoded|raw|text)Parser$/.test(name);
}

/** Whether a name is that of Express's own body parsers or static server. */
export function isStock(name: string): boolean {
  return isParser(name) || name === 'serveStatic';
}
