import { statSync } from 'node:fs';
import { dirname, extname, isAbsolute, resolve, sep } from 'node:path';
import { resolvePath } from '../core/aliases';
import type { AppContext } from '../core/app-context';
import { PikoError } from '../core/errors';
import { currentScope } from '../core/scope';
import { hostExtensions, hostFolders, hostLookup, isInHostViews, isWithin, realPath } from './host-views';
import type { Page, ThemeMap } from './page';

export interface ViewFile {
  readonly path: string;
  /**
   * The folder in which its partials are looked for. It is that of the original view, even if a theme has replaced the
   * file.
   */
  readonly folder: string;
  /** The name by which `res.render` finds this file, where it does. */
  readonly hostName?: string;
}

/** The size limit of the cache. It needs one, because a view's name may be built from a request's values. */
const MAX_CACHED = 5000;

/** Whether views are cached. It follows the host's `view cache` setting, which Express turns on in production. */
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
    return this.#cached([name, folders], page, () =>
      this.#candidates(name, folders, page).find(({ path }) => isFile(path)),
    );
  }

  require(name: string, folders: readonly string[], page: Page): ViewFile {
    return this.find(name, folders, page) ?? this.#fail(name, folders, page);
  }

  /**
   * Finds a controller's view, or throws. If the layer has no such view, it tries the lookup of the host's
   * `res.render`.
   */
  requirePage(name: string, folder: string, page: Page): ViewFile {
    const file = this.#cached([name, folder, hostFolders(), hostExtensions()], page, () => {
      const own = this.find(name, [folder], page);
      const isInViews = own && hostFolders().some((root) => isWithin(own.path, root));
      // `paths` may name the host's folder by a symbolic link.
      const isLinked = own && !isInViews && !isWithin(own.path, folder) && isInHostViews(own.path);
      const mayBeHostView = !own || isInViews || isLinked;
      const path = mayBeHostView && !name.startsWith('@') ? hostLookup(name) : undefined;
      if (!path) return own;
      const isSame = isLinked && realPath(own.path) === realPath(path);
      const found = (isSame ? undefined : own) ?? this.find(path, [], page) ?? { path, folder: dirname(path) };
      return found.path === path ? { ...found, hostName: name } : found;
    });
    return file ?? this.#fail(name, [folder, ...(hostExtensions().length > 0 ? hostFolders() : [])], page);
  }

  #cached(query: unknown[], page: Page, search: () => ViewFile | undefined): ViewFile | undefined {
    if (!cachesViews()) return search();
    const key = JSON.stringify([query, page.paths, page.themeMap]);
    if (!this.#cache.has(key)) {
      if (this.#cache.size >= MAX_CACHED) this.#cache.clear();
      this.#cache.set(key, search());
    }
    return this.#cache.get(key);
  }

  #fail(name: string, folders: readonly string[], page: Page): never {
    const tried = this.#candidates(name, folders, page).map(({ path }) => `\n  ${path}`);
    const where = tried.length > 0 ? `Looked for:${tried.join('')}` : "The view's `paths` is empty.";
    throw new PikoError('E_VIEW_NOT_FOUND', `there is no view "${name}". ${where}`);
  }

  #candidates(name: string, folders: readonly string[], page: Page): ViewFile[] {
    const bases =
      name.startsWith('@') || isAbsolute(name)
        ? [resolvePath(name, this.#app)]
        : [...folders, ...page.paths].map((folder) => resolve(resolvePath(folder, this.#app), name));
    const extensions = [...(extname(name) ? [''] : []), ...new Set(['.ejs', ...hostExtensions()])];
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

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}
