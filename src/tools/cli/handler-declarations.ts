import type { AppInternals } from '../../boot/engine';
import type { Action } from '../../controller/action';
import { namesOf } from '../../router/path-variant';

export const HEADER = '// Written by `piko types`. Run that again when an action or a route changes.';

/** The text of a file that adds a booted application's handlers to the interface `Handlers`. */
export function declareHandlers(app: AppInternals): string {
  const actions = app.actions!.actions.filter(({ declared }) => declared.reach !== 'never');
  const handlers = new Map(actions.flatMap((action) => action.spellings.map((name) => [name, pathsOf(action, app)])));
  for (const { handler, dynamic } of app.routes.table) if (dynamic) handlers.set(handler, '[]');
  return [
    HEADER,
    "import 'piko-express';",
    '',
    '// prettier-ignore',
    "declare module 'piko-express' {",
    '  interface Handlers {',
    ...[...handlers.keys()].sort().map((name) => `    ${quote(name)}: ${handlers.get(name)};`),
    '  }',
    '}',
    '',
  ].join('\n');
}

/** The parameters that each path to an action needs, as a union of lists. */
function pathsOf(action: Action, app: AppInternals): string {
  const paths = app.routes
    .candidatesFor(action.spellings)
    .map(({ variant, fromHandler }) => namesOf(variant).filter((name) => !fromHandler?.has(name)));
  for (const route of action.hostUrls ?? []) paths.push(...route.variants.map((variant) => [...namesOf(variant)]));
  if (paths.length === 0 || app.actions!.isImplicit(action)) paths.push([]);
  return [...new Set(paths.map((names) => `[${names.map(quote).join(', ')}]`))].sort().join(' | ');
}

function quote(text: string): string {
  return `'${JSON.stringify(text).slice(1, -1).replaceAll("'", "\\'")}'`;
}
