import { existsSync, realpathSync } from 'node:fs';
import { extname, resolve, sep } from 'node:path';
import type { Application } from 'express';
import { currentScope } from '../core/scope';

type ViewClass = new (name: string, options: object) => { path?: string };

function hostApp(): Application | undefined {
  return currentScope()?.req.app;
}

/** The view engines of an app, by extension. A mounted app inherits its parent's through the prototype. */
function enginesOf(app: Application | undefined): Record<string, unknown> {
  return (app as { engines?: Record<string, unknown> } | undefined)?.engines ?? {};
}

/** The extensions of the host's `view engine` and `app.engine()`. */
export function hostExtensions(): string[] {
  const app = hostApp();
  const defaultEngine: unknown = app?.get('view engine');
  const extensions = typeof defaultEngine === 'string' ? [defaultEngine.replace(/^\.?/, '.')] : [];
  for (const extension in enginesOf(app)) extensions.push(extension);
  return extensions;
}

/** The host's `views` setting. */
export function hostFolders(app = hostApp()): string[] {
  return [app?.get('views') as unknown].flat().flatMap((path) => (typeof path === 'string' ? resolve(path) : []));
}

/** Whether a file is in the `views` of the host, or of an app that the host is mounted on, also by a symbolic link. */
export function isInHostViews(file: string): boolean {
  const roots: string[] = [];
  for (let app = hostApp(); app; app = (app as { parent?: Application }).parent) roots.push(...hostFolders(app));
  return roots.some((root) => isWithin(file, root) || isWithin(realPath(file), realPath(root)));
}

export function realPath(path: string): string {
  return existsSync(path) ? realpathSync(path) : path;
}

/** Where EJS looks for an include that is not beside its template: in `views`, but only if that is a list. */
export function hostIncludeFolders(): string[] {
  return Array.isArray(hostApp()?.get('views')) ? hostFolders() : [];
}

/** The file that `res.render(name)` would take. */
export function hostLookup(name: string): string | undefined {
  const app = hostApp();
  const defaultEngine: unknown = app?.get('view engine');
  // Only registered extensions are looked up. Express would treat any other as the name of a package, and load it.
  if (!app || !(extname(name) ? hostExtensions().includes(extname(name)) : defaultEngine)) return undefined;
  const HostView = app.get('view') as ViewClass;
  return new HostView(name, { defaultEngine, root: app.get('views') as unknown, engines: enginesOf(app) }).path;
}

/** The opening tag of the host's EJS, if its `view options` or `app.locals.delimiter` have changed it from `<%`. */
export function hostOpeningTag(): string | undefined {
  const app = hostApp();
  const options = (app?.get('view options') ?? {}) as { openDelimiter?: string; delimiter?: string };
  const tag =
    (options.openDelimiter ?? '<') + ((app?.locals.delimiter as string | undefined) ?? options.delimiter ?? '%');
  return tag === '<%' ? undefined : tag;
}

export function isWithin(path: string, folder: string): boolean {
  return (path + sep).startsWith(folder + sep);
}
