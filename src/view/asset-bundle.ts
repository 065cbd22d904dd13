import type { Class } from '../core/types';
import type { ScriptPosition } from './page';
import type { View } from './view';

/**
 * Stylesheets and scripts that belong together. The layer serves the files of `sourcePath` at `/assets/<name>/`.
 *
 * @example
 * class SiteAsset extends AssetBundle {
 *   name = 'site';
 *   sourcePath = '@app/assets';
 *   css = ['site.css'];
 * }
 */
export class AssetBundle {
  /** The bundle's name in URLs. If it is empty, it is derived from the class name. */
  name = '';
  /** The folder to serve, as a path or an alias. Everything in it is public, except dot files. */
  sourcePath = '';
  /** Stylesheets: paths in `sourcePath`, or whole URLs. */
  css: readonly string[] = [];
  /** Scripts: paths in `sourcePath`, or whole URLs. */
  js: readonly string[] = [];
  /** Where the scripts go. */
  jsPosition: ScriptPosition = 'end';
  /** Bundles whose files must come first. */
  dependencies: readonly Class<AssetBundle>[] = [];

  /** Adds the bundle to the current page or, outside a request, to every page. */
  static register<T extends AssetBundle>(this: Class<T>, view: View): T {
    return view.registerAssetBundle(this) as T;
  }
}
