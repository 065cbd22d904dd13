import { existsSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expandAlias, resolvePath } from '../core/aliases';
import { withApp, type AppContext } from '../core/app-context';
import { refuseOtherCopy } from '../core/copies';
import { checkNames, invalidOption, PikoError, wrongName } from '../core/errors';
import { kebabCase } from '../core/naming';
import { createObject } from '../core/objects';
import { outsideScope } from '../core/scope';
import { isSubclass, type Class } from '../core/types';
import { FileBody } from '../http/response-body';
import { normaliseLiteral } from '../router/pattern';
import { AssetBundle } from './asset-bundle';

export interface AssetLink {
  readonly kind: 'cssFile' | 'jsFile';
  readonly url: string;
  /** Whether the layer serves the file. Its URL then gets the mount path. */
  readonly served: boolean;
  /**
   * The file's bundle, and the bundles that depend on that. The file must come on the page before any of the latter.
   */
  readonly bundles: readonly AssetBundle[];
}

interface PublishedBundle {
  readonly bundle: AssetBundle;
  /** The bundle's links, after those of its dependencies. */
  readonly links: readonly AssetLink[];
}

export const ASSET_ROOT = 'assets';

/** The bundles that an application knows. Their files are listed once, so no file path is built from a URL. */
export class AssetCatalogue {
  readonly #app: AppContext | undefined;
  readonly #byClass = new Map<Class<AssetBundle>, PublishedBundle>();
  readonly #byName = new Map<string, PublishedBundle>();
  readonly #files = new Map<string, FileBody>();

  constructor(app: AppContext | undefined) {
    this.#app = app;
  }

  get(key: string | Class<AssetBundle>, dependants: readonly Class<AssetBundle>[] = []): PublishedBundle {
    const known = typeof key === 'string' ? this.#byName.get(key) : this.#byClass.get(key);
    if (known) return known;
    if (typeof key === 'string')
      throw wrongName('E_UNKNOWN_BUNDLE', `no bundle in "assets" is named "${key}"`, key, this.#byName.keys());
    refuseOtherCopy('An asset bundle', key, AssetBundle);
    if (!isSubclass(key, AssetBundle)) throw invalidOption('An asset bundle', 'a subclass of AssetBundle', key);
    if (dependants.includes(key)) {
      const cycle = [...dependants, key].map(({ name }) => name).join(' -> ');
      throw new PikoError('E_BUNDLE_CYCLE', `asset bundles depend on each other: ${cycle}.`);
    }
    return this.#publish(key, dependants);
  }

  /**
   * Returns the file for the segments of a URL, which start with `assets`. They must be spelt exactly as in the file's
   * link.
   */
  fileAt(segments: readonly string[]): FileBody | undefined {
    return this.#files.get(segments.join('/'));
  }

  #publish(type: Class<AssetBundle>, dependants: readonly Class<AssetBundle>[]): PublishedBundle {
    const bundle = outsideScope(() => withApp(this.#app, () => createObject(type)));
    const name = (bundle.name ||= kebabCase(type.name.replace(/(?<=.)(Assets?|AssetBundle|Bundle)$/, '')));
    const inherited = bundle.dependencies.flatMap((dependency) => this.get(dependency, [...dependants, type]).links);
    if (this.#byName.has(name)) throw new PikoError('E_DUPLICATE_BUNDLE', `two asset bundles are named "${name}".`);

    const root = bundle.sourcePath && resolvePath(bundle.sourcePath, this.#app);
    if (root && !existsSync(root)) throw invalidOption(`${type.name}.sourcePath`, 'a folder that exists', root);
    const files = root ? listFiles(root) : [];
    const pathOf = (file: string): string => encodeFilePath(`${ASSET_ROOT}/${name}/${file}`);
    const link = (kind: AssetLink['kind'], entry: string): AssetLink => {
      if (!root || /^([a-z]+:|\/|@)/i.test(entry))
        return { kind, bundles: [bundle], served: false, url: expandAlias(entry, this.#app) };
      const [, file = '', query = ''] = files.includes(entry) ? ['', entry] : /^(?:\.\/)?([^?]*)(.*)$/s.exec(entry)!;
      checkNames('E_ASSET_NOT_FOUND', [file], files, () => `${type.name} lists "${file}", which is not in ${root}`);
      return { kind, bundles: [bundle], served: true, url: `/${pathOf(file)}${query}` };
    };
    const own = [...bundle.css.map((file) => link('cssFile', file)), ...bundle.js.map((file) => link('jsFile', file))];

    const needed = inherited.map((each) => ({ ...each, bundles: [...each.bundles, bundle] }));
    const published = { bundle, links: [...needed, ...own] };
    for (const path of files) this.#files.set(normaliseLiteral(pathOf(path)), new FileBody(root, path));
    this.#byClass.set(type, published);
    this.#byName.set(name, published);
    return published;
  }
}

/** A file's path in a URL, with only the escapes that it needs. */
function encodeFilePath(path: string): string {
  return encodeURI(path.toWellFormed()).replace(/[?#]/g, encodeURIComponent);
}

function listFiles(folder: string): string[] {
  return readdirSync(folder)
    .filter((name) => !name.startsWith('.'))
    .flatMap((name) => {
      const stats = statSync(join(folder, name), { throwIfNoEntry: false });
      if (stats?.isDirectory()) return listFiles(join(folder, name)).map((file) => `${name}/${file}`);
      return stats ? [name] : [];
    });
}
