import { resolve } from 'node:path';
import { currentApp, newestApp, type AppContext } from './app-context';
import { didYouMean, invalidOption, PikoError } from './errors';

const processAliases = new Map<string, string>();

export function setAlias(app: AppContext | undefined, alias: string, path: string): void {
  if (!/^@[^/]+$/.test(alias)) throw invalidOption('An alias', '"@" and a name with no slash', alias);
  if (typeof path !== 'string') throw invalidOption(`The path of ${alias}`, 'a string', path);
  (app?.aliases ?? processAliases).set(alias, path);
}

export function getAlias(alias: string, app = currentApp() ?? newestApp()): string | false {
  if (!alias.startsWith('@')) return alias;
  const name = rootOf(alias);
  const root = app?.aliases.get(name) ?? processAliases.get(name);
  return root === undefined ? false : root + alias.slice(name.length);
}

/** Like `getAlias`, but throws if the alias is not defined. */
export function expandAlias(alias: string, app = currentApp() ?? newestApp()): string {
  const expanded = getAlias(alias, app);
  if (expanded !== false) return expanded;
  const hint = didYouMean(rootOf(alias), [...(app?.aliases.keys() ?? []), ...processAliases.keys()]);
  throw new PikoError('E_UNKNOWN_ALIAS', `"${alias}" starts with an alias that is not defined.${hint}`);
}

/** The absolute path for an alias or a path. A relative one starts at the application's `basePath`. */
export function resolvePath(path: string, app?: AppContext): string {
  return resolve(app?.aliases.get('@app') ?? '', expandAlias(path, app));
}

function rootOf(alias: string): string {
  const slash = alias.indexOf('/');
  return slash < 0 ? alias : alias.slice(0, slash);
}
