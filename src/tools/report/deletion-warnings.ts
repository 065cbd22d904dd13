// Finds the reasons why deleting an old route could change behaviour. With none, the route is safe to delete.
import { Action } from '../../controller/action';
import { ExpressMiddleware } from '../../express/from-express';
import { bridgedBy } from '../../express/to-express';
import { decodeParams } from '../../router/route-table';
import { handleOf, matchEntry, routeLayersOf, routerOf, takesNext } from './express-stack';
import { functionsBehind, isErrorHandler, isParser, isStock, mayRunFor, nameIn } from './old-steps';
import { oldStepsOf, ownStepsOf, stepsBefore, type Move, type OldStep } from './old-steps';
import type { Owner } from './route-list';
import { isMadeUp, paramNamesIn } from './samples';

type Warning = string | false | undefined;

export function deletionWarnings(move: Move, owner: Owner): string[] {
  const piped = move.mount.piko!.compiled.piped.queue.flatMap(functionsBehind);
  const listed: readonly unknown[] = owner.route?.route.middleware ?? [];
  const filters = owner.endpoint instanceof Action ? owner.endpoint.filters.flatMap(functionsBehind) : [];
  const now = [...piped, ...listed, ...filters].map(bridgedBy);
  const isKept = ({ run, cannotMove }: OldStep): boolean => !cannotMove && now.includes(bridgedBy(run));

  const [early, steps] = [stepsBefore(move.mount, move), oldStepsOf(move)];
  const isNew = (run: unknown): boolean => !steps.some((step) => bridgedBy(step.run) === bridgedBy(run));
  const [kept, missing] = [steps.filter(isKept), steps.filter((step) => !isKept(step))];
  // A second call of a factory, such as authorize('admin'), gives another function of the same name.
  const newNames = now.filter(isNew).map(nameIn);
  const twins = missing.filter(({ name, cannotMove }) => !cannotMove && newNames.includes(name));
  const stock = missing.filter((step) => isStock(step.name) && !twins.includes(step));
  const lost = missing.filter((step) => !twins.includes(step) && !stock.includes(step));
  const added = listed
    .filter(isNew)
    .map(nameIn)
    .filter((name) => !isParser(name) && !twins.some((step) => step.name === name));
  const order = [...new Set(kept.map(({ run }) => bridgedBy(run)))];
  const beforeBody = kept.filter(({ run }) => piped.includes(run) || listed.includes(run));
  return [
    about(lost, (labels) => `the new route does not run ${labels}`),
    about(twins, (labels) => `cannot tell whether the new route's function of that name does the same as ${labels}`),
    about(stock, (labels) => `the new route does not run ${labels}, and the report cannot tell whether that matters`),
    order.some((run, index) => index > 0 && now.indexOf(run) < now.indexOf(order[index - 1])) &&
      `the order was ${order.map(nameIn).join(', ')}`,
    added.length > 0 && `cannot tell whether ${added.join(', ')} sends requests back here`,
    uncheckedBodyWarning(move, [...early, ...beforeBody]),
    move.pattern && changedParamsWarning(move, owner, kept, piped),
    mountBypassWarning(move, early),
    prefixedPathWarning(
      move,
      early.filter((step) => !isKept(step)),
    ),
    laterHandlerWarning(move, isKept),
  ].filter((warning) => typeof warning === 'string');
}

function about(steps: readonly OldStep[], describe: (labels: string) => string): Warning {
  return steps.length > 0 && describe([...new Set(steps.map(({ label }) => label))].join(', '));
}

/**
 * Warns of functions that may validate or clean `req.body`. A body of a type that the host does not parse is empty for
 * them, and the layer parses it afterwards.
 */
function uncheckedBodyWarning({ method }: Move, steps: readonly OldStep[]): Warning {
  if (method === 'GET' || method === 'HEAD') return false;
  const afterParser = steps.slice(steps.findIndex(({ name }) => isParser(name)) + 1);
  const names = afterParser.map(({ name }) => name).filter((name) => !isStock(name));
  return names.length > 0 && `cannot tell whether ${names.join(', ')} checks req.body, which the layer may parse later`;
}

function changedParamsWarning(
  { old, mount, url }: Move,
  { route }: Owner,
  kept: readonly OldStep[],
  piped: readonly unknown[],
): Warning {
  const own = route ? decodeParams(route) : {};
  const isLiteral = (value: string): boolean => value.split('/').some((part) => part !== '' && !isMadeUp(part));
  if (Object.values(own).some(isLiteral)) return `perhaps by accident: the route "${route!.route.key}" is more general`;
  const flat = (params: object = {}): [string, string][] =>
    Object.entries(params).flatMap(([name, value]) => (value === undefined ? [] : [[name, [value].flat().join('/')]]));
  const atMount = new Map(flat(matchEntry(mount, url)!.params));
  const atAction = new Map([...atMount, ...flat(own)]);
  // A renamed parameter is harmless for an action, which is written for the new name. Middleware that has moved with it
  // still reads the names of the path that it stood on.
  const isRenamed = (name: string, value: string): boolean =>
    !atAction.has(name) && [...atAction.values()].includes(value);
  const changed = [
    ...flat(matchEntry(old, url)!.params).filter(
      ([name, value]) => atAction.get(name) !== value && !isRenamed(name, value),
    ),
    ...kept.flatMap(({ run, entry }) => {
      const after = piped.includes(run) ? atMount : atAction;
      // A function that stood on only some of the route's URLs may not match this one. Its values are then unknown.
      const unknown = Object.fromEntries(paramNamesIn(entry.paths.join()).map((name) => [name, '']));
      return flat(matchEntry(entry, url)?.params ?? unknown).filter(([name, value]) => after.get(name) !== value);
    }),
  ];
  const names = new Set(changed.map(([name]) => `"${name}"`));
  return names.size > 0 && `the new route does not get the same ${[...names].join(', ')}`;
}

/**
 * Warns of a function before the mount, in a router that the old route is not in. With `next('router')` it could skip
 * the layer and reach the old route.
 */
function mountBypassWarning({ old, mount }: Move, early: readonly OldStep[]): Warning {
  const culprits = early.filter(({ entry, name }) => {
    const router = entry.routers.at(-1)!;
    return !isStock(name) && mount.routers.includes(router) && !old.routers.includes(router);
  });
  const names = culprits.map(({ name }) => name);
  return names.length > 0 && `cannot tell whether ${names.join(', ')} leads past the layer's router`;
}

/**
 * Warns if piped middleware may give the action a second path, as `I18nMiddleware` does, which a guard such as
 * `use('/admin')` does not match.
 */
function prefixedPathWarning({ mount, url }: Move, early: readonly OldStep[]): Warning {
  const piped = mount.piko!.compiled.piped.queue.filter((each) => !(each instanceof ExpressMiddleware));
  if (piped.length === 0) return false;
  const { rest } = matchEntry(mount, url)!;
  const start = (rest === '/' ? url.length : url.length - rest.length) + mount.piko!.routes.baseUri.length;
  const prefixed = `${url.slice(0, start).replace(/\/$/, '')}/xx${url.slice(start)}`;
  const avoided = early.filter(({ name, entry }) => !isStock(name) && !matchEntry(entry, prefixed));
  return about(
    avoided,
    (labels) => `cannot tell whether ${piped.map(nameIn).join(', ')} opens a path that avoids ${labels}`,
  );
}

/** Warns if the old handler may call `next()` to reach a later route or page. It would then be a guard of that. */
function laterHandlerWarning(move: Move, isKept: (step: OldStep) => boolean): Warning {
  const { entries, old, method } = move;
  const own = ownStepsOf(old, method);
  const index = own.findLastIndex((step) => !isErrorHandler(step));
  if (!takesNext(routeLayersOf(old.layers.at(-1)!, method)[index]) || isKept(own[index]!)) return false;
  const later = entries.slice(entries.indexOf(old) + 1).find((entry) => {
    const run = handleOf(entry.layers.at(-1)!);
    return !routerOf(run) && !isErrorHandler({ run }) && mayRunFor(entry, move);
  });
  return later && `cannot tell whether its handler ${own[index]!.name} passes requests on to ${later.paths.join(', ')}`;
}
