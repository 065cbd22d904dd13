import type { Express } from 'express';
import type { AppInternals } from '../../boot/engine';
import { nameOf } from '../../dispatch/pipeline';
import { ExpressMiddleware } from '../../express/from-express';
import { matchEntry, handlersOf, pathsOf, routerOf, takesNext, UNKNOWN_PART, type StackEntry } from './express-stack';
import { mayOverlap } from './samples';

export interface Entry extends StackEntry {
  readonly piko: AppInternals | undefined;
  readonly host: Express;
}

/** A request of an old route, and the layer that now takes it. */
export interface Move {
  readonly entries: readonly Entry[];
  readonly old: Entry;
  readonly mount: Entry;
  readonly method: string;
  readonly url: string;
  /** The old route's path, when `url` stands for all of its URLs. */
  readonly pattern?: string;
}

/** A function that Express runs for a request. */
export interface OldStep {
  readonly run: unknown;
  readonly entry: Entry;
  readonly label: string;
}

/** Every function that Express would have run after the mount, in order, but for the old route's own handler. */
export function oldStepsOf(move: Move): OldStep[] {
  const { entries, old, mount, method } = move;
  const between = entries
    .slice(entries.indexOf(mount) + 1, entries.indexOf(old))
    .filter((entry) => mayRunFor(entry, move));
  const own = handlersOf(old.layers.at(-1)!, method);
  const handler = own.findLastIndex((each) => !isErrorHandler(each));
  // Error handlers in routers that contain only the old route are lost too, since an error from the layer never enters
  // those routers.
  const errorHandlers = entries.slice(entries.indexOf(old) + 1).filter((entry) => {
    const router = entry.routers.at(-1)!;
    const isLeftBehind = old.routers.includes(router) && !mount.routers.includes(router);
    return isLeftBehind && isErrorHandler(entry.layers.at(-1)!.handle) && mayRunFor(entry, move);
  });
  const ranForMount = mount.layers.flatMap((_layer, depth) => paramCallbacksOf(mount, depth));
  const stepsOf = (entry: Entry, functions: readonly unknown[]): OldStep[] => [
    ...paramCallbacksOf(entry, entry.layers.length - 1).filter(
      ({ run }) => !ranForMount.some((step) => step.run === run),
    ),
    ...functions.map((run) => ({ run, entry, label: labelOf(run, entry, entry === old) })),
  ];
  return [
    ...between.flatMap((entry) => stepsOf(entry, functionsOf(entry, method))),
    ...stepsOf(old, own.toSpliced(handler, 1)),
    ...errorHandlers.flatMap((entry) => stepsOf(entry, functionsOf(entry, method))),
  ];
}

/** The functions before the mount that run for the request only as long as its path has no prefix, such as `/fr`. */
export function pathBoundStepsOf(move: Move): OldStep[] {
  const { entries, mount, method, url } = move;
  const { rest } = matchEntry(mount, url)!;
  const start = (rest === '/' ? url.length : url.length - rest.length) + mount.piko!.routes.baseUri.length;
  const prefixed = `${url.slice(0, start).replace(/\/$/, '')}/xx${url.slice(start)}`;
  return entries
    .slice(0, entries.indexOf(mount))
    .filter((entry) => !entry.piko && mayRunFor(entry, move) && !matchEntry(entry, prefixed))
    .flatMap((entry) => functionsOf(entry, method).map((run) => ({ run, entry, label: labelOf(run, entry, false) })))
    .filter(({ run }) => !isErrorHandler(run));
}

function mayRunFor(entry: Entry, { url, pattern, method }: Move): boolean {
  const layer = entry.layers.at(-1)!;
  const last = handlersOf(layer, method).at(-1);
  if (layer.route && !last) return false;
  if (matchEntry(entry, url)) return true;
  // A route such as /posts/new, which answers some of the URLs itself, has a line of its own in the report.
  if (!pattern || pattern === url || (layer.route && !takesNext(last))) return false;
  return entry.paths.some((path) => mayOverlap(path, pattern, !layer.route));
}

function functionsOf({ layers, piko }: Entry, method: string): readonly unknown[] {
  const layer = layers.at(-1)!;
  if (piko) return piko.compiled.piped.queue.flatMap(functionsBehind);
  // A route's last handler is left out unless it takes `next`, since it then answers for that route alone.
  if (layer.route) return handlersOf(layer, method).filter((each, at, all) => at < all.length - 1 || takesNext(each));
  return routerOf(layer.handle) ? [] : [layer.handle];
}

function paramCallbacksOf(entry: Entry, depth: number): OldStep[] {
  const path = pathsOf(entry.layers[depth]!).join();
  const names: readonly string[] = path.match(/(?<=[:*])[\w$]+/g) ?? [];
  return Object.entries(entry.routers[depth]!.params ?? {})
    .filter(([name]) => names.includes(name) || UNKNOWN_PART.test(path) || /^\d+$/.test(name))
    .flatMap(([name, callbacks]) =>
      callbacks.map((run) => ({ run, entry, label: `${nameIn(run)} of param("${name}")` })),
    );
}

function labelOf(run: unknown, { layers, paths }: Entry, isOwn: boolean): string {
  const { route, name } = layers.at(-1)!;
  if (isOwn) return nameIn(run);
  if (name === 'mounted_app') return `the unknown middleware of the sub-app at ${paths.join(', ')}`;
  return `${nameIn(run)} of ${route ? 'the route' : 'use() at'} ${paths.join(', ')}`;
}

export function nameIn(run: unknown): string {
  return typeof run === 'function' ? run.name || '(anonymous)' : nameOf(run as object);
}

/** What a piped middleware or a filter runs: for `fromExpress`, its Express functions. */
export function functionsBehind(processor: object): readonly unknown[] {
  return processor instanceof ExpressMiddleware ? processor.list : [processor];
}

function isErrorHandler(handler: unknown): boolean {
  return typeof handler === 'function' && handler.length === 4;
}
