import { PikoError } from '../core/errors';
import { isHeard } from '../core/events';
import type { MaybePromise } from '../core/maybe-promise';
import { currentScope, type RequestScope } from '../core/scope';
import { EjsTemplates } from './ejs-templates';
import { AfterRenderEvent, BeforeRenderEvent } from './events';
import type { ViewFile, ViewFinder } from './finder';
import type { Page } from './page';
import type { View } from './view';

type Data = Record<string, unknown>;

/** The engine of a `View`. It runs view files: EJS by itself and at once, any other kind through the host's engine. */
export class Renderer {
  /** The folders of the templates that are running, the innermost first. EJS is synchronous, so none can interleave. */
  #folders: readonly string[] = [];
  /** Locals that every template gets. */
  readonly helpers: Data = {};
  readonly #view: View;
  readonly #templates: EjsTemplates;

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
    const { path, model } = this.#before(file.path, data);
    if (path.endsWith('.ejs')) return this.#renderEjs(path, file.folder, model);
    throw new PikoError('E_ASYNC_VIEW', `${path} goes to the host's engine, which is async. Use await renderAsync().`);
  }

  render(name: string, data: Data, folders = this.#folders): MaybePromise<string> {
    return this.#render(this.finder.require(name, folders, this.page()), data);
  }

  renderIfPresent(name: string, data: Data, folders: readonly string[]): MaybePromise<string> | undefined {
    const file = this.finder.find(name, folders, this.page());
    return file && this.#render(file, data);
  }

  #render(file: ViewFile, data: Data): MaybePromise<string> {
    const { path, model } = this.#before(file.path, data);
    return path.endsWith('.ejs') ? this.#renderEjs(path, file.folder, model) : this.#renderByHost(path, model);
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
    // In place of EJS's own, which knows no themes and compiles its file on every call.
    locals.include = (name: string, more?: Data): string => this.#view.render(name, { ...model, ...more });
    const outer = this.#folders;
    this.#folders = [folder, ...outer];
    try {
      return this.#after(this.#templates.render(path, locals));
    } finally {
      this.#folders = outer;
    }
  }

  async #renderByHost(path: string, model: Data): Promise<string> {
    const scope = currentScope();
    if (!scope) throw new PikoError('E_NO_VIEW_ENGINE', `${path} needs the host's engine, and so a request.`);
    const locals = { ...scope.res.locals, ...this.helpers, ...model, view: pinned(this.#view, scope) };
    const output = await new Promise<string>((resolve, reject) => {
      scope.req.app.render(path, locals, (error, markup) => (error ? reject(error) : resolve(markup)));
    });
    return this.#after(output);
  }

  #before(path: string, model: Data): { path: string; model: Data } {
    if (!isHeard(BeforeRenderEvent)) return { path, model };
    const event = this.#view.trigger(new BeforeRenderEvent(this.#view, path, { ...model }));
    return { path: event.file, model: event.model };
  }

  #after(output: string): string {
    return isHeard(AfterRenderEvent) ? this.#view.trigger(new AfterRenderEvent(this.#view, output)).output : output;
  }
}

/** An engine may run a template from a callback that another request started, such as a shared read of its file. */
function pinned(view: View, scope: RequestScope): View {
  return new Proxy(view, {
    get(target, name) {
      const value = scope.enter((): unknown => Reflect.get(target, name));
      if (typeof value !== 'function') return value;
      return (...args: unknown[]) => scope.enter((): unknown => value.apply(target, args));
    },
    set: (target, name, value) => scope.enter(() => Reflect.set(target, name, value)),
  });
}
