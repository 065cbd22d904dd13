// Finds the reasons why deleting an old route could change behaviour. With none, the route is safe to delete.
import { Action } from '../../controller/action';
import { ExpressMiddleware } from '../../express/from-express';
import { bridgedBy } from '../../express/to-express';
import { decodeParams } from '../../router/route-table';
import { matchEntry, handlersOf, routerOf, takesNext, UNKNOWN_PART } from './express-stack';
import { nameIn, oldStepsOf, pathBoundStepsOf, functionsBehind, type Move, type OldStep } from './old-steps';
import type { Owner } from './route-list';
import { hasMadeUpPart, isMadeUp } from './samples';
import { isParser, isPlainParser, isStaticServer, servesNothing } from './stock-middleware';

export async function deletionWarnings(move: Move, owner: Owner): Promise<string[]> {
  const { mount } = move;
  const filters = owner.endpoint instanceof Action ? owner.endpoint.filters.flatMap(functionsBehind) : [];
  const listed: readonly unknown[] = owner.route?.route.middleware ?? [];
  const beforeBody = [...mount.piko!.compiled.piped.queue.flatMap(functionsBehind), ...listed];
  const now = [...beforeBody, ...filters].map(bridgedBy);
  const steps = oldStepsOf(move).filter(({ run }, index, all) => all.findIndex((step) => step.run === run) === index);
  const isKept = ({ run }: OldStep): boolean => now.includes(bridgedBy(run));

  const lost: string[] = [];
  for (const [index, step] of steps.entries()) {
    const needingBody = steps.slice(index).find(({ run }) => beforeBody.includes(run) && !isParser(run));
    if (!isKept(step) && !(await isRedundant(step, move, needingBody !== undefined))) lost.push(step.label);
  }
  const kept = steps.filter(isKept);
  const places = kept.map(({ run }) => now.indexOf(bridgedBy(run)));
  const added = listed.filter((run) => !steps.some((step) => bridgedBy(step.run) === bridgedBy(run)) && !isParser(run));
  return [
    lost.length > 0 && `the new route does not run ${lost.join(', ')}`,
    places.some((place, index) => place < (places[index - 1] ?? 0)) &&
      `the order was ${kept.map(({ run }) => nameIn(run)).join(', ')}`,
    added.length > 0 && `cannot know whether ${added.map(nameIn).join(', ')} sends requests back here`,
    move.pattern && changedParamsWarning(move, owner, kept.length > 0),
    mountBypassWarning(move),
    prefixedPathWarning(move, isKept),
    !now.includes(handlersOf(move.old.layers.at(-1)!, move.method).at(-1)) && laterRouteWarning(move),
  ].filter((warning) => typeof warning === 'string');
}

/** Whether a step is Express's own parser or static server, and nothing is lost without it. */
async function isRedundant(
  { run, entry }: OldStep,
  { method, url, mount }: Move,
  isBodyNeeded: boolean,
): Promise<boolean> {
  if (isParser(run)) {
    if (isBodyNeeded && method !== 'GET' && method !== 'HEAD') return false;
    return isPlainParser(run, method, url, mount.piko!.compiled.context.bodyLimits.body);
  }
  if (!isStaticServer(run)) return false;
  const segments = url.split('/');
  const open = segments.findIndex(hasMadeUpPart);
  const folder = open < 0 ? url : segments.slice(0, open).join('/') || '/';
  return servesNothing(run, method, matchEntry(entry, folder)?.rest ?? '/', open >= 0);
}

function changedParamsWarning(
  { old, mount, url }: Move,
  { route }: Owner,
  isReadByMiddleware: boolean,
): string | false {
  const own = route ? decodeParams(route) : {};
  const isLiteral = (value: string): boolean => value.split('/').some((part) => part !== '' && !isMadeUp(part));
  if (Object.values(own).some(isLiteral)) return `perhaps by accident: the route "${route!.route.key}" is more general`;
  const flat = (params: object): [string, string][] =>
    Object.entries(params).flatMap(([name, value]) => (value === undefined ? [] : [[name, [value].flat().join('/')]]));
  const [before, after] = [
    flat(matchEntry(old, url)!.params),
    new Map(flat({ ...matchEntry(mount, url)!.params, ...own })),
  ];
  // A renamed parameter is harmless for an action, which is written for the new name. Middleware that has moved with it
  // still reads the old name.
  const isRenamed = (name: string, value: string): boolean =>
    !isReadByMiddleware && !after.has(name) && [...after.values()].includes(value);
  const changed = before.filter(([name, value]) => after.get(name) !== value && !isRenamed(name, value));
  return changed.length > 0 && `the new route does not get the same ${changed.map(([name]) => `"${name}"`).join(', ')}`;
}

/**
 * Warns of a function before the mount, in a router that the old route is not in. With `next('router')` it could skip
 * the layer and reach the old route.
 */
function mountBypassWarning({ entries, old, mount, method, url }: Move): string | false {
  const culprit = entries.slice(0, entries.indexOf(mount)).find((entry) => {
    const [layer, router] = [entry.layers.at(-1)!, entry.routers.at(-1)!];
    const isFunction = layer.route ? handlersOf(layer, method).some(takesNext) : !entry.piko && !routerOf(layer.handle);
    const isHarmless = isParser(layer.handle) || isStaticServer(layer.handle);
    return (
      isFunction &&
      !isHarmless &&
      mount.routers.includes(router) &&
      !old.routers.includes(router) &&
      matchEntry(entry, url)
    );
  });
  return (
    culprit !== undefined &&
    `cannot know whether ${nameIn(culprit.layers.at(-1)!.handle)} leads past the layer's router`
  );
}

/**
 * Warns if piped middleware may give the action a second path, as `I18nMiddleware` does, which a guard such as
 * `use('/admin')` does not match.
 */
function prefixedPathWarning(move: Move, isKept: (step: OldStep) => boolean): string | false {
  const piped = move.mount.piko!.compiled.piped.queue.filter((each) => !(each instanceof ExpressMiddleware));
  if (piped.length === 0) return false;
  const passed = pathBoundStepsOf(move).filter(
    (step) => !isKept(step) && !isParser(step.run) && !isStaticServer(step.run),
  );
  return (
    passed.length > 0 &&
    `cannot know whether ${piped.map(nameIn).join(', ')} opens a path that avoids ${passed.map(({ label }) => label).join(', ')}`
  );
}

/** Warns if the old handler may call `next()` to reach a later route. It would then be a guard of that route. */
function laterRouteWarning({ entries, old, method, url }: Move): string | false {
  if (!takesNext(handlersOf(old.layers.at(-1)!, method).at(-1))) return false;
  const later = entries.slice(entries.indexOf(old) + 1).find((entry) => {
    const isCatchAll = entry.paths.every((path) => /^\/?(\{\/?)?\*/.test(path) || UNKNOWN_PART.test(path));
    return !isCatchAll && handlersOf(entry.layers.at(-1)!, method).length > 0 && matchEntry(entry, url);
  });
  return later !== undefined && `cannot know whether its handler passes requests on to ${later.paths.join(', ')}`;
}
