import { METHODS } from 'node:http';
import type { Express } from 'express';
import { invalidOption } from '../../core/errors';
import type { ReportedRoute } from '../../express/migration-report';
import { actionRoutesIn, type ActionRoute } from './action-routes';
import { deletionWarnings } from './deletion-warnings';
import { entriesOf, type Entry } from './entries';
import { matchEntry, joinPaths, methodsOf, routeLayersOf, routerOf, takesNext, type Layer } from './express-stack';
import { printedName, type Move } from './old-steps';
import { openActionsIn, type OpenAction } from './open-actions';
import { listRoutes, resolveOwned, type Owner } from './route-list';
import { commonSamples, mayOverlap, samplesOf } from './samples';

type Verdict = Pick<ReportedRoute, 'hiddenBy' | 'note'>;
type Probe = (url: string, method: string) => Verdict | undefined;

const ADVICE = 'with piko.action(), the route stays where it is';

/** The body of `migrationReport()`. */
export async function buildReport(app: Express): Promise<ReportedRoute[]> {
  if (!routerOf(app)) throw invalidOption("migrationReport()'s argument", 'an Express app', app);
  const entries = await entriesOf(app);
  const actions = await actionRoutesIn(entries);
  const open = openActionsIn(entries, actions);
  const rows: ReportedRoute[] = [];
  for (const entry of entries) {
    for (const path of entry.paths) {
      if (entry.whyUnreadable) {
        rows.push({ method: 'ALL', path: joinPaths(path, '/*'), owner: 'express', note: entry.whyUnreadable });
        continue;
      }
      const own = entry.piko ? pikoRows(entry, path, entries, open) : expressRows(entry, path, entries, rows, actions);
      rows.push(
        ...own.map((row) => (!row.stage && row.note?.includes('cannot tell') ? withNotes(row, [ADVICE]) : row)),
      );
    }
  }
  return rows;
}

function pikoRows(mount: Entry, mountPath: string, entries: Entry[], open: readonly OpenAction[]): ReportedRoute[] {
  const earlier = entries.slice(0, entries.indexOf(mount));
  const probe: Probe = (url, method) =>
    earlier
      .map((entry) => (entry.piko ? byLayer(entry, ownerIn(entry, url, method)) : byExpress(entry, url, method)))
      .find(Boolean);
  return listRoutes(mount.piko!, mount.host).flatMap(({ methods, path: below, handler }) =>
    methods.map((method): ReportedRoute => {
      const path = joinPaths(mountPath, below);
      const verdict = verdictFor(samplesOf(path), method === 'ALL' ? METHODS : [method], probe);
      const staged = mount.piko!.compiled.when && { note: verdict.note ?? 'only for the requests that "when" lets in' };
      const reason = open.find((each) => each.path === path && each.handler === handler)?.reason;
      return withNotes({ method, path, owner: 'piko', handler, ...verdict, ...staged }, reason ? [reason] : []);
    }),
  );
}

function expressRows(
  old: Entry,
  path: string,
  entries: Entry[],
  earlierRows: ReportedRoute[],
  allActions: readonly ActionRoute[],
): ReportedRoute[] {
  const { route } = old.layers.at(-1)!;
  if (!route) return [];
  const earlier = entries.slice(0, entries.indexOf(old));
  const mounts = earlier.filter(({ piko }) => piko);
  const probe = (url: string, method: string, pattern?: string): Verdict | undefined => {
    const mount = mounts.find((each) => ownerIn(each, url, method));
    if (!mount) return undefined;
    const [owner, move]: [Owner, Move] = [ownerIn(mount, url, method)!, { entries, old, mount, method, url, pattern }];
    const verdict = byLayer(mount, owner)!;
    return withNotes(verdict, owner.refuses ? [] : deletionWarnings(move, owner));
  };
  const isOwn = (url: string): boolean => matchEntry(old, url) !== undefined;
  // A more specific route of the layer, such as /posts/feed, takes some of the URLs with guards of its own.
  const overlapping = earlierRows.filter((row) => row.owner === 'piko' && mayOverlap(row.path, path, false));
  const special = [...new Set(overlapping.flatMap((row) => commonSamples(path, row.path)))].filter(isOwn);

  const actions = allActions.filter(({ entry }) => entry === old);
  return listedMethods(route, actions).map((declared) => {
    const action = actions.find(({ method }) => method === declared);
    const row: ReportedRoute = { method: declared, path, owner: 'express', ...(action && progressOf(action)) };
    if (mounts.length === 0) return row;
    const methods =
      declared === 'ALL' ? METHODS : declared === 'GET' && !route.methods.head ? ['GET', 'HEAD'] : [declared];
    const verdict = verdictFor(samplesOf(path)?.filter(isOwn), methods, (url, method) => probe(url, method, path));
    if (!verdict.hiddenBy || verdict.note) return { ...row, ...verdict };
    for (const [url, method] of special.flatMap((each) => methods.map((verb) => [each, verb] as const))) {
      const isAnsweredEarlier = earlier.map((entry) => byExpress(entry, url, method)).some((by) => by && !by.note);
      const other = isAnsweredEarlier ? undefined : probe(url, method);
      if (other?.note)
        return {
          ...row,
          ...withNotes(verdict, [`${other.hiddenBy ?? 'another layer'} takes some of its URLs`, other.note]),
        };
    }
    return { ...row, ...verdict };
  });
}

/** The methods that get a row. In `route().all(guard).get(action)`, the row is for GET, since `all` only guards it. */
function listedMethods(route: NonNullable<Layer['route']>, actions: readonly ActionRoute[]): string[] {
  if (actions.length === 0 || !route.methods._all) return methodsOf(route);
  const named = route.stack.flatMap(({ method }) => method?.toUpperCase() ?? []);
  const answersAll = !route.stack.at(-1)!.method || actions.some(({ method }) => method === 'ALL');
  return [...new Set(named), ...(answersAll ? ['ALL'] : [])];
}

function progressOf({ handler, hasOld, isStaged }: ActionRoute): Partial<ReportedRoute> {
  const stage = hasOld ? 'moved' : 'finished';
  return { handler, stage, ...(isStaged && { note: 'only for the requests that "when" lets in' }) };
}

/** Decides whether a route is hidden: it is when every kind of request that it matches is taken earlier. */
function verdictFor(urls: string[] | undefined, methods: readonly string[], probe: Probe): Verdict {
  if (!urls?.length) return { note: 'cannot tell whether it is hidden: its path is more than literals and parameters' };
  const probes = methods.flatMap((method) => urls.map((url) => ({ method, verdict: probe(url, method) })));
  const taken = probes.filter(({ verdict }) => verdict);
  const first = taken.find(({ verdict }) => verdict!.note) ?? taken[0];
  if (!first || taken.length === probes.length) return first?.verdict ?? {};
  const whole = methods.filter((each) => probes.every(({ method, verdict }) => method !== each || verdict));
  const { hiddenBy, note } = first.verdict!;
  if (whole.length === 0 || !hiddenBy) return { note: note ?? `${hiddenBy} takes some of its URLs` };
  const named = whole.filter((method) => method !== 'HEAD' || !whole.includes('GET'));
  return withNotes({ hiddenBy, note: `only for ${named.join(', ')}` }, note ? [note] : []);
}

function withNotes<V extends Verdict>(verdict: V, more: readonly string[]): V {
  const note = [verdict.note ?? [], more].flat().join('; ');
  return note ? { ...verdict, note } : verdict;
}

function ownerIn(mount: Entry, url: string, method: string): Owner | undefined {
  const rest = matchEntry(mount, url)?.rest;
  return rest === undefined ? undefined : resolveOwned(mount.piko!, rest, method, mount.host);
}

function byLayer({ piko }: Entry, owner: Owner | undefined): Verdict | undefined {
  if (!owner) return undefined;
  const { handler, refuses } = owner;
  if (piko!.compiled.when)
    return { note: `${handler} takes the requests that "when" lets in; the others still come here` };
  return { hiddenBy: handler, ...(refuses && { note: 'not migrated: the layer answers this method with 405' }) };
}

function byExpress(entry: Entry, url: string, method: string): Verdict | undefined {
  const layer = entry.layers.at(-1)!;
  const last = routeLayersOf(layer, method).at(-1);
  if (!layer.route || !last || !matchEntry(entry, url)) return undefined;
  const hiddenBy = `${methodsOf(layer.route)[0] === 'ALL' ? 'ALL' : method} ${entry.paths.join(', ')}`;
  return {
    hiddenBy,
    ...(takesNext(last) && { note: `cannot tell whether its handler ${printedName(last)} calls next()` }),
  };
}
