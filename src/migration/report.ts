import type { Express } from 'express';
import type { Seam } from '../boot/engine';
import { ANY_RESTS, ANY_VALUE, listRoutes, resolveOwned } from './route-list';
import { invalidOption } from '../core/errors';
import { flatten, handlersOf, joinPaths, methodsOf, remainder, stackOf, UNKNOWN_PART } from './express-stack';
import type { StackEntry } from './express-stack';
import { bootOf } from '../express/piko-router';

/** One method of one route of an Express app. */
export interface ReportedRoute {
  /** In capitals; `ALL` for any. */
  method: string;
  /** With its mount paths. A part that cannot be written as a pattern stands between `<` and `>`. */
  path: string;
  /** The side that declares the route. */
  owner: 'express' | 'piko';
  /** The action, for a route of the layer. */
  handler?: string;
  /** What takes its requests first: a Piko handler, or an Express route as `GET /path`. */
  hiddenBy?: string;
  /** What the report cannot know, or a reason to look again. A hidden Express route with no note is safe to delete. */
  note?: string;
}

interface Entry extends StackEntry {
  readonly piko: Seam | undefined;
  readonly host: Express;
}

type Verdict = Pick<ReportedRoute, 'hiddenBy' | 'note'>;

const USUAL_METHODS = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE'];
const ANY_NUMBER = '8675309';

/**
 * How far a migration has come: the routes of an Express app and of the layers in it, in the order that they are
 * tried, and which of them hide one another. It runs no handler.
 */
export async function migrationReport(app: Express): Promise<ReportedRoute[]> {
  const stack = stackOf(app);
  if (!stack) throw invalidOption("migrationReport()'s argument", 'an Express app', app);
  const entries: Entry[] = await Promise.all(
    flatten(stack).map(async (entry) => ({ ...entry, host: app, piko: await bootOf(entry.layers.at(-1)!.handle) })),
  );
  return entries.flatMap((entry, index) => {
    const earlier = entries.slice(0, index);
    return entry.paths.flatMap((path) =>
      entry.piko ? pikoRows(entry.piko, app, path, earlier) : expressRows(entry, path, earlier),
    );
  });
}

function pikoRows(app: Seam, host: Express, mount: string, earlier: Entry[]): ReportedRoute[] {
  return listRoutes(app, host).flatMap(({ methods, path: below, handler }) =>
    methods.map((method): ReportedRoute => {
      const path = joinPaths(mount, below);
      const verdict = judge(path, method, (url, each) => takenBy(earlier, url, each));
      const staged = app.site.when && { note: verdict.note ?? 'only for the requests that "when" lets in' };
      return { method, path, owner: 'piko', handler, ...verdict, ...staged };
    }),
  );
}

function expressRows(entry: Entry, path: string, earlier: Entry[]): ReportedRoute[] {
  const { layers } = entry;
  const { route, name } = layers.at(-1)!;
  if (name === 'mounted_app') {
    const note = 'cannot know: Express hides the routes of a sub-app. Report on that app by itself';
    return [{ method: 'ALL', path: joinPaths(path, '/*'), owner: 'express', note }];
  }
  const mounts = earlier.filter(({ piko }) => piko);
  const probe = (url: string, method: string): Verdict | undefined => {
    for (const mount of mounts) {
      const verdict = takenBy([mount], url, method);
      if (!verdict) continue;
      if (!verdict.hiddenBy || verdict.note || hasFilters(mount.piko!, verdict.hiddenBy)) return verdict;
      const skipped = earlier.slice(earlier.indexOf(mount) + 1);
      const note = 'middleware runs before the old handler, but the action has no filter';
      return isGuarded(entry, mount, skipped, url, method) ? { ...verdict, note } : verdict;
    }
    return undefined;
  };
  return (route ? methodsOf(route) : []).map((method) => ({
    method,
    path,
    owner: 'express',
    ...(mounts.length > 0 && judge(path, method, probe)),
  }));
}

/**
 * Whether middleware that the layer skips runs before an old handler: the route's own, its router's, or some under its
 * path. That of the whole app is mostly parsers, and is left out.
 */
function isGuarded(old: Entry, mount: Entry, skipped: Entry[], url: string, method: string): boolean {
  const guards = ({ piko, layers, paths }: Entry): boolean => {
    if (piko || remainder(layers, url) === undefined) return false;
    const own = layers.at(-1)!;
    if (own.route) return takesNext(handlersOf(own, method).at(-1));
    const router = layers.at(-2);
    return paths[0] !== '/' || (router !== undefined && old.layers.includes(router) && !mount.layers.includes(router));
  };
  return handlersOf(old.layers.at(-1)!, method).length > 1 || skipped.some(guards);
}

function takesNext(handler: unknown): boolean {
  return typeof handler === 'function' && handler.length > 2;
}

function hasFilters(app: Seam, handler: string): boolean {
  return (app.actions?.get(handler)?.filters.length ?? 0) > 0;
}

/** A route is hidden when every kind of request that it matches is taken earlier. */
function judge(path: string, method: string, probe: (url: string, method: string) => Verdict | undefined): Verdict {
  const urls = samplesOf(path);
  if (!urls) return { note: 'cannot know whether it is hidden: its path is more than literals and parameters' };
  const methods = method === 'ALL' ? USUAL_METHODS : [method];
  const probes = methods.flatMap((each) => urls.map((url) => ({ method: each, verdict: probe(url, each) })));
  const taken = probes.filter(({ verdict }) => verdict);
  const first = taken.find(({ verdict }) => verdict!.note) ?? taken[0];
  if (!first || taken.length === probes.length) return first?.verdict ?? {};
  const whole = methods.filter((each) => probes.every(({ method, verdict }) => method !== each || verdict));
  const { hiddenBy, note } = first.verdict!;
  if (whole.length === 0 || !hiddenBy) return { note: note ?? `${hiddenBy} takes some of its URLs` };
  return { hiddenBy, note: `only for ${whole.join(', ')}${note ? `; ${note}` : ''}` };
}

/** URLs that stand for all that a pattern matches: with and without each optional part, with words and numbers. */
function samplesOf(path: string): string[] | undefined {
  const optional = /\{([^{}]*)\}|(\/?\.?:\w+)\?/.exec(path);
  if (optional && !UNKNOWN_PART.test(path)) {
    const forms = ['', optional[1] ?? optional[2]!].map((part) => samplesOf(path.replace(optional[0], () => part)));
    return forms.every(Boolean) ? (forms.flat() as string[]) : undefined;
  }
  const wildcard = /^([^*]*\/)\*(\w*)$/.exec(path);
  if (wildcard) {
    // Express 4's nameless wildcard also matches nothing.
    const forms = [...ANY_RESTS, ...(wildcard[2] ? [] : [''])].map((rest) => samplesOf(wildcard[1] + rest));
    return forms.every(Boolean) ? (forms.flat() as string[]) : undefined;
  }
  const url = path.replace(/:\w+(\([^()/]*\))?/g, ANY_VALUE) || '/';
  return /[<*+?()[\]\\]/.test(url) ? undefined : [...new Set([url, url.replaceAll(ANY_VALUE, ANY_NUMBER)])];
}

function takenBy(entries: Entry[], url: string, method: string): Verdict | undefined {
  for (const entry of entries) {
    const rest = remainder(entry.layers, url);
    const verdict =
      rest !== undefined && (entry.piko ? byPiko(entry.piko, rest, method, entry.host) : byExpress(entry, method));
    if (verdict) return verdict;
  }
  return undefined;
}

function byPiko(app: Seam, path: string, method: string, host: Express): Verdict | undefined {
  const found = resolveOwned(app, path, method, host);
  if (!found) return undefined;
  const { handler, route, refuses } = found;
  if (app.site.when) return { note: `${handler} takes the requests that "when" lets in; the others still come here` };
  if (refuses) return { hiddenBy: handler, note: 'not migrated: the layer answers this method with 405' };
  const taken = Object.values(route?.values ?? {}).flatMap((value) => value.split('/'));
  const swallowed = taken.some((value) => !['', ANY_VALUE, ANY_NUMBER].includes(value));
  if (swallowed)
    return { hiddenBy: handler, note: `perhaps by accident: the route "${route!.route.key}" is more general` };
  return { hiddenBy: handler };
}

function byExpress({ layers, paths }: Entry, method: string): Verdict | undefined {
  const { route } = layers.at(-1)!;
  const last = handlersOf(layers.at(-1)!, method).at(-1);
  if (!route || typeof last !== 'function') return undefined;
  const hiddenBy = `${methodsOf(route)[0] === 'ALL' ? 'ALL' : method} ${paths.join(', ')}`;
  return { hiddenBy, ...(takesNext(last) && { note: 'cannot know whether that handler calls next()' }) };
}
