import { dirname, extname, isAbsolute, resolve } from 'node:path';
import { PikoError } from '../core/errors';
import { hasListeners } from '../core/events';
import type { MaybePromise } from '../core/maybe-promise';
import { currentScope, type RequestScope } from '../core/scope';
import { EjsOutlines, needsOwnEjs } from './ejs-outline';
import { EjsTemplates } from './ejs-templates';
import { AfterRenderEvent, BeforeRenderEvent } from './events';
import type { ViewFile, ViewFinder } from './finder';
import { hostExtensions, hostFolders, hostIncludeFolders, hostOpeningTag, isInHostViews, isWithin } from './host-views';
import type { Page } from './page';
import type { View } from './view';

type Data = Record<string, unknown>;

const DOCUMENT = /^\s*(?:<!--[^>]*>\s*|<\?xml[^>]*>\s*)*<(?:!doctype|html)[\s>]/i;

/**
 * Renders templates for a `View`. It runs the layer's EJS files synchronously, and passes other kinds of file and the
 * host's own pages to the host's engine.
 */
export class Renderer {
  /** The folders of the templates that are running, the innermost first. EJS is synchronous, so none can interleave. */
  #folders: readonly string[] = [];
  /** Locals that every template gets. */
  readonly helpers: Data = {};
  readonly #view: View;
  readonly #templates: EjsTemplates;
  readonly #outlines = new EjsOutlines();

  constructor(
    view: View,
    private readonly finder: ViewFinder,
    private readonly page: () => Page,
  ) {
    this.#view = view;
    this.#templates = new EjsTemplates(view);
  }

  renderSync(name: string, data: Data): string {
    const file = this.finder.require(name, this.#folders, this.page());
    const { path, model } = this.#triggerBeforeRender(file.path, data);
    if (this.#canRun(path)) return this.#renderEjs(path, file.folder, model);
    throw new PikoError('E_ASYNC_VIEW', `${path} goes to the host's engine, which is async. Use await renderAsync().`);
  }

  render(name: string, data: Data, folders = this.#folders): MaybePromise<string> {
    return this.#render(this.finder.require(name, folders, this.page()), data);
  }

  renderIfPresent(name: string, data: Data, folders: readonly string[]): MaybePromise<string> | undefined {
    const file = this.finder.find(name, folders, this.page());
    return file && this.#render(file, data);
  }

  has(name: string, folder: string): boolean {
    return this.finder.find(name, [folder], this.page()) !== undefined;
  }

  /** Renders a controller's view. With `hasOwnLayout`, the host's engine is asked to leave its layout out. */
  renderPage(name: string, data: Data, folder: string, hasOwnLayout: boolean): MaybePromise<string> {
    const file = this.finder.requirePage(name, folder, this.page());
    const { path, model } = this.#triggerBeforeRender(file.path, data);
    if (!isHostTemplate(file, dirname(folder)) || this.#needsOwnEjs({ path, folder: file.folder }, model, []))
      return this.#run(path, file.folder, model);
    const hostName = path === file.path ? file.hostName : undefined;
    return this.#withFolder(file.folder, () =>
      this.#renderHostPage(hostName ?? path, hasOwnLayout ? { layout: false, ...model } : model),
    );
  }

  /** Whether `content` is a whole document from `res.render`, which a default layout must not wrap again. */
  isHostDocument(content: string): boolean {
    return currentScope()?.hostRendered === true && DOCUMENT.test(content);
  }

  #render(file: ViewFile, data: Data): MaybePromise<string> {
    const { path, model } = this.#triggerBeforeRender(file.path, data);
    return this.#run(path, file.folder, model);
  }

  #run(path: string, folder: string, model: Data): MaybePromise<string> {
    return this.#canRun(path) ? this.#renderEjs(path, folder, model) : this.#renderByHost(path, model);
  }

  /**
   * Whether the layer's EJS can run a file. It cannot run one that uses the host's custom delimiters: it would print
   * the source.
   */
  #canRun(path: string): boolean {
    if (!path.endsWith('.ejs')) return false;
    const tag = hostOpeningTag();
    return !(tag && this.#outlines.of(path).source.includes(tag) && isInHostViews(path));
  }

  /** Whether the file, or one that it includes, needs the layer's own EJS. `outer` are the files that include it. */
  #needsOwnEjs(file: ViewFile, model: Data, outer: readonly ViewFile[]): boolean {
    if (!this.#canRun(file.path) || outer.some(({ path }) => path === file.path)) return false;
    const outline = this.#outlines.of(file.path);
    if (needsOwnEjs(outline, this.#view, model)) return true;
    const running = [file, ...outer];
    const folders = running.map(({ folder }) => folder);
    return outline.includes.some((name) => {
      const partial = this.finder.find(name, folders, this.page());
      if (!partial) return false;
      // A theme, an alias or `paths` may lead to a file that the host's EJS would not take.
      const isInReach = [dirname(file.path), ...hostIncludeFolders()].some(
        (folder) => partial.path === resolve(folder, extname(name) ? name : `${name}.ejs`),
      );
      return !isInReach || this.#needsOwnEjs(partial, model, running);
    });
  }

  async #renderHostPage(name: string, model: Data): Promise<string> {
    const scope = currentScope()!;
    const locals = {
      ...withoutHostLocals({ ...this.helpers, view: boundToScope(this.#view, scope) }, scope),
      ...model,
    };
    const output = await new Promise<string>((resolve, reject) => {
      scope.res.render(name, locals, (error, markup) => (error ? reject(error) : resolve(markup ?? '')));
    });
    scope.hostRendered = true;
    return this.#triggerAfterRender(output);
  }

  #renderEjs(path: string, folder: string, model: Data): string {
    const scope = currentScope();
    const locals = Object.assign(
      Object.create(null) as Data,
      scope?.req.app.locals,
      scope?.res.locals,
      this.helpers,
      model,
    ) as Data;
    locals.view = this.#view;
    // Replaces EJS's `include`, which ignores themes and compiles its file on every call. It is put in a constant
    // first: V8 allocates a function that is assigned straight to a field in its old space, which keeps the request in
    // memory.
    const include = (name: string, more?: Data): string => this.#view.render(name, { ...model, ...more });
    locals.include = include;
    return this.#withFolder(folder, () => this.#triggerAfterRender(this.#templates.render(path, locals)));
  }

  #withFolder<T>(folder: string, run: () => T): T {
    const outer = this.#folders;
    this.#folders = [folder, ...outer];
    try {
      return run();
    } finally {
      this.#folders = outer;
    }
  }

  async #renderByHost(path: string, model: Data): Promise<string> {
    const scope = currentScope();
    if (!scope) throw new PikoError('E_NO_VIEW_ENGINE', `${path} needs the host's engine, and so a request.`);
    const locals = { ...scope.res.locals, ...this.helpers, ...model, view: boundToScope(this.#view, scope) };
    const output = await new Promise<string>((resolve, reject) => {
      scope.req.app.render(path, locals, (error, markup) => (error ? reject(error) : resolve(markup ?? '')));
    });
    return this.#triggerAfterRender(output);
  }

  #triggerBeforeRender(path: string, model: Data): { path: string; model: Data } {
    if (!hasListeners(BeforeRenderEvent)) return { path, model };
    const event = this.#view.trigger(new BeforeRenderEvent(this.#view, path, { ...model }));
    return { path: event.file, model: event.model };
  }

  #triggerAfterRender(output: string): string {
    return hasListeners(AfterRenderEvent)
      ? this.#view.trigger(new AfterRenderEvent(this.#view, output)).output
      : output;
  }
}

/**
 * Whether a file is one of the host's templates. A module's views are not, even if the host's `views` folder contains
 * them, as the project's root does.
 */
function isHostTemplate({ path, folder, hostName }: ViewFile, moduleViews: string): boolean {
  // A custom View class of the host's may return a name in place of a path.
  if (!isAbsolute(path)) return hostName !== undefined;
  if (!hostExtensions().includes(extname(path))) return false;
  return hostFolders().some(
    (root) => isWithin(folder, root) && (isWithin(root, moduleViews) || !isWithin(folder, moduleViews)),
  );
}

/**
 * Drops the locals whose names are in `res.locals` or `app.locals`, because the host's templates expect the host's
 * values.
 */
function withoutHostLocals(locals: Data, { req, res }: RequestScope): Data {
  return Object.fromEntries(Object.entries(locals).filter(([name]) => !(name in res.locals || name in req.app.locals)));
}

/**
 * Returns a proxy of the view that always acts in this request's scope. An engine may run a template from a callback
 * that another request started, such as a shared read of its file.
 */
function boundToScope(view: View, scope: RequestScope): View {
  return new Proxy(view, {
    get(target, name) {
      const value = scope.enter((): unknown => Reflect.get(target, name));
      if (typeof value !== 'function') return value;
      return (...args: unknown[]) => scope.enter((): unknown => value.apply(target, args));
    },
    set: (target, name, value) => scope.enter(() => Reflect.set(target, name, value)),
  });
}
