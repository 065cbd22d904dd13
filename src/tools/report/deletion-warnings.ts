// An old route is safe to delete only when nothing here finds a reason to doubt it.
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

/** Whether it is Express's own parser or static server, and nothing is lost without it. */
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
  // An action is written for its own names. Middleware that has moved with it is not.
  const isRenamed = (name: string, value: string): boolean =>
    !isReadByMiddleware && !after.has(name) && [...after.values()].includes(value);
  const changed = before.filter(([name, value]) => after.get(name) !== value && !isRenamed(name, value));
  return changed.length > 0 && `the new route does not get the same ${changed.map(([name]) => `"${name}"`).join(', ')}`;
}

/** With `next('router')`, what stands before the layer in a router of its own sends a request past it. */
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

/** Piped middleware may give the action a second path, as `I18nMiddleware` does, which `use('/admin')` does not match. */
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

/** A route whose handler only passes a request on is a guard of the next one. */
function laterRouteWarning({ entries, old, method, url }: Move): string | false {
  if (!takesNext(handlersOf(old.layers.at(-1)!, method).at(-1))) return false;
  const later = entries.slice(entries.indexOf(old) + 1).find((entry) => {
    const isCatchAll = entry.paths.every((path) => /^\/?(\{\/?)?\*/.test(path) || UNKNOWN_PART.test(path));
    return !isCatchAll && handlersOf(entry.layers.at(-1)!, method).length > 0 && matchEntry(entry, url);
  });
  return later !== undefined && `cannot know whether its handler passes requests on to ${later.paths.join(', ')}`;
}
