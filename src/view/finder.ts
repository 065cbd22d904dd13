import { statSync } from 'node:fs';
import { dirname, extname, isAbsolute, resolve, sep } from 'node:path';
import { resolvePath } from '../core/aliases';
import type { AppContext } from '../core/app-context';
import { PikoError } from '../core/errors';
import { currentScope } from '../core/scope';
import type { Page, ThemeMap } from './page';

export interface ViewFile {
  readonly path: string;
  /** Where its partials are looked for: beside the original, also when a theme has replaced it. */
  readonly folder: string;
}

/** Names may be built from a request's values, so the cache needs a ceiling. */
const MAX_CACHED = 5000;

/** Follows the host's `view cache` setting, which Express turns on in production. */
export function cachesViews(): boolean {
  return currentScope()?.req.app.enabled('view cache') ?? process.env.NODE_ENV === 'production';
}

/** Turns a view's name into a file. */
export class ViewFinder {
  readonly #app: AppContext | undefined;
  readonly #cache = new Map<string, ViewFile | undefined>();

  constructor(app: AppContext | undefined) {
    this.#app = app;
  }

  find(name: string, folders: readonly string[], page: Page): ViewFile | undefined {
    const search = (): ViewFile | undefined => this.#candidates(name, folders, page).find(({ path }) => isFile(path));
    if (!cachesViews()) return search();
    const key = JSON.stringify([name, folders, page.paths, page.themeMap]);
    if (!this.#cache.has(key)) {
      if (this.#cache.size >= MAX_CACHED) this.#cache.clear();
      this.#cache.set(key, search());
    }
    return this.#cache.get(key);
  }

  require(name: string, folders: readonly string[], page: Page): ViewFile {
    const file = this.find(name, folders, page);
    if (file) return file;
    const tried = this.#candidates(name, folders, page).map(({ path }) => `\n  ${path}`);
    const where = tried.length > 0 ? `Looked for:${tried.join('')}` : "The view's `paths` is empty.";
    throw new PikoError('E_VIEW_NOT_FOUND', `there is no view "${name}". ${where}`);
  }

  #candidates(name: string, folders: readonly string[], page: Page): ViewFile[] {
    const bases =
      name.startsWith('@') || isAbsolute(name)
        ? [resolvePath(name, this.#app)]
        : [...folders, ...page.paths].map((folder) => resolve(resolvePath(folder, this.#app), name));
    const extensions = [...(extname(name) ? [''] : []), ...knownExtensions()];
    return [...new Set(bases)].flatMap((base) =>
      [...this.#themed(base, page.themeMap), base].flatMap((path) =>
        extensions.map((extension) => ({ path: path + extension, folder: dirname(base) })),
      ),
    );
  }

  #themed(path: string, themeMap: ThemeMap): string[] {
    return Object.entries(themeMap).flatMap(([original, themes]) => {
      const root = resolvePath(original, this.#app);
      if (!path.startsWith(root + sep)) return [];
      return [themes].flat().map((theme) => resolvePath(theme, this.#app) + path.slice(root.length));
    });
  }
}

function knownExtensions(): Set<string> {
  const host = currentScope()?.req.app;
  const extensions = new Set(['.ejs']);
  const defaultEngine: unknown = host?.get('view engine');
  if (typeof defaultEngine === 'string') extensions.add(defaultEngine.replace(/^\.?/, '.'));
  // A mounted app inherits its parent's engines through the prototype.
  for (const extension in (host as { engines?: object } | undefined)?.engines) extensions.add(extension);
  return extensions;
}

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}
