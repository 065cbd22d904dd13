import { expandAlias, getAlias } from '../core/aliases';
import { builtIn, currentApp } from '../core/app-context';
import { overridableMethods, withBehaviors } from '../core/behaviors';
import { invalidOption, PikoError } from '../core/errors';
import { EventHandler, hasListeners } from '../core/events';
import { currentScope, ScopedValue } from '../core/scope';
import type { Class } from '../core/types';
import type { UrlParams } from '../router/build-url';
import type { Checked, UrlArguments } from '../router/handlers';
import { routeMapOf, Router } from '../router/router';
import type { AssetBundle } from './asset-bundle';
import { AssetCatalogue } from './asset-catalogue';
import { AfterEndBodyEvent, AfterHeadEvent, BeforeEndBodyEvent, BeforeHeadEvent } from './events';
import { ViewFinder } from './finder';
import { escapeHtml } from './html';
import { Page, type ScriptPosition, type ThemeMap } from './page';
import { Renderer } from './renderer';

export let rendererOf: (view: View) => Renderer;
export let assetsOf: (view: View) => AssetCatalogue;

/**
 * Renders views, in which it is both `this` and `view`. There is one for each application, but what a request sets
 * on it holds for that request alone. What is set outside a request is the default for all.
 */
export class View extends withBehaviors(EventHandler) {
  static {
    builtIn.set(this, true);
    overridableMethods.add(Reflect.get(this.prototype, 'getAlias'));
    rendererOf = (view) => view.#renderer;
    assetsOf = (view) => view.#assets;
  }

  /** For scripts that go in `head()`. */
  static readonly POS_HEAD = 'head' as const;
  /** For scripts that go in `endBody()`. */
  static readonly POS_END = 'end' as const;

  readonly #app = currentApp();
  readonly #defaults = new Page();
  readonly #renderer = new Renderer(this, new ViewFinder(this.#app), () => this.#page);
  readonly #assets = new AssetCatalogue(this.#app);

  readonly #pages = new ScopedValue<Page>();

  get #page(): Page {
    const scope = currentScope();
    return scope ? (this.#pages.get(scope) ?? this.#pages.set(scope, this.#defaults.copy())) : this.#defaults;
  }

  /** The page's title, as text. */
  get title(): string {
    return this.#page.title;
  }
  set title(title: string) {
    this.#page.title = title;
  }

  /** Values that views pass to each other and to the layout. */
  get params(): Record<string, unknown> {
    return this.#page.params;
  }
  set params(params: Record<string, unknown>) {
    this.#page.params = params;
  }

  /** More folders to look for views in, after the current one. */
  get paths(): string[] {
    return this.#page.paths;
  }
  set paths(paths: string[]) {
    this.#page.paths = paths;
  }

  /** For each folder of views or layouts, the theme's folders to try first. */
  get themeMap(): ThemeMap {
    return this.#page.themeMap;
  }
  set themeMap(themeMap: ThemeMap) {
    this.#page.themeMap = themeMap;
  }

  /** The encoding in which pages are sent; `UTF-8` by default. */
  get charset(): string {
    return this.#page.charset;
  }
  set charset(charset: string) {
    this.#page.charset = charset;
  }

  /** The language of the current request, for `<html lang>`. */
  get language(): string {
    return this.#app?.language.value ?? 'en';
  }

  /** Escapes text for HTML, quoted attributes included. `<%= %>` does the same. */
  escape(value: unknown): string {
    return escapeHtml(value);
  }

  /** See `Router.getUrl`. */
  getUrl<H extends string>(handler: Checked<H>, ...rest: UrlArguments<H>): string;
  getUrl(handler: string, params?: UrlParams, absolute?: boolean): string {
    if (!this.#app) throw new PikoError('E_NO_APPLICATION', 'this View has no application whose routes it could use.');
    return (this.#app.components.get(Router) as Router).getUrl(handler, params, absolute);
  }

  /** A path with its alias expanded, as in `getAlias('@web/logo.png')`; `false` if the alias is not defined. */
  getAlias(path: string): string | false {
    return getAlias(path, this.#app);
  }

  /** Renders an EJS file: an alias, an absolute path, or a name beside the current view or in `paths`. */
  render(name: string, data: Record<string, unknown> = {}): string {
    return this.#renderer.renderSync(name, data);
  }

  /** Like `render`, and also for the files of the host's engines. */
  async renderAsync(name: string, data: Record<string, unknown> = {}): Promise<string> {
    return this.#renderer.render(name, data);
  }

  /** The tags for the end of `<head>`. */
  head(): string {
    if (hasListeners(BeforeHeadEvent)) this.trigger(new BeforeHeadEvent(this));
    const output = this.#tags('head');
    return hasListeners(AfterHeadEvent) ? this.trigger(new AfterHeadEvent(this, output)).output : output;
  }

  /** The tags for the end of `<body>`. */
  endBody(): string {
    if (hasListeners(BeforeEndBodyEvent)) this.trigger(new BeforeEndBodyEvent(this));
    const output = this.#tags('end');
    return hasListeners(AfterEndBodyEvent) ? this.trigger(new AfterEndBodyEvent(this, output)).output : output;
  }

  /** Links a stylesheet, once for each `key`. The URL may start with an alias. */
  registerCSSFile(url: string, key = url): void {
    this.#page.addTag(key, { kind: 'cssFile', position: 'head', content: expandAlias(url, this.#app) });
  }

  /** Adds a `<style>`, once for each `key`. */
  registerCSS(css: string, key = css): void {
    this.#page.addTag(key, { kind: 'css', position: 'head', content: css });
  }

  /** Links a script, once for each `key`. The URL may start with an alias. */
  registerJsFile(url: string, position: ScriptPosition = 'end', key = url): void {
    this.#page.addTag(key, { kind: 'jsFile', position: checkPosition(position), content: expandAlias(url, this.#app) });
  }

  /** Adds a `<script>`, once for each `key`. Put data into it with `JSON.stringify`. */
  registerJs(js: string, position: ScriptPosition = 'end', key = js): void {
    this.#page.addTag(key, { kind: 'js', position: checkPosition(position), content: js });
  }

  /** Links a bundle's files after those of its dependencies. A bundle that is listed in `assets` can be named. */
  registerAssetBundle(nameOrClass: string | Class<AssetBundle>): AssetBundle {
    const published = this.#assets.get(nameOrClass);
    for (const { kind, url, served, bundles } of published.links) {
      const isForHead = kind === 'cssFile' || bundles.some(({ jsPosition }) => checkPosition(jsPosition) === 'head');
      const position = isForHead || this.#page.positionOf(kind, url) === 'head' ? 'head' : 'end';
      this.#page.addTag(url, { kind, position, content: served ? () => this.#rootUrl() + url : url });
    }
    return published.bundle;
  }

  #rootUrl(): string {
    return this.#app ? routeMapOf(this.#app.components.get(Router) as Router).rootUrl : '';
  }

  #tags(position: ScriptPosition): string {
    // `cspNonce` is the name that helmet's documentation uses.
    return this.#page.writeTags(position, currentScope()?.res.locals.cspNonce);
  }
}

function checkPosition(position: ScriptPosition): ScriptPosition {
  if (position === 'head' || position === 'end') return position;
  throw invalidOption("A script's position", 'View.POS_HEAD or View.POS_END', position);
}
