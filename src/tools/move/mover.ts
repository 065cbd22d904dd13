import { extname, join } from 'node:path';
import type { NodePath } from '@babel/traverse';
import type { Node } from '@babel/types';
import { kebabCase } from '../../core/naming';
import { Editor } from '../source/editor';
import { importFrom, type Import } from '../source/imports';
import { fileOf, topStatementOf, type SourceFile } from '../source/source-file';
import type { Resolver } from '../source/values';
import { actionCallsIn } from './action-calls';
import { callOf, copyOf, hoistOf, type ActionCode, type Context } from './action-code';
import { CannotMove } from './cannot-move';
import { ControllerFile, expressControllerIn } from './controller-file';
import { callOnField } from './field-call';
import { checkIsOwnHandler, handlerOf, type Handler } from './handler';
import { actionNamesFor, idsFor } from './naming';
import { PikoImports } from './piko-imports';
import { isRoutesFile, routesIn } from './routes';
import { Scaffold } from './scaffold';
import type { SelectedRoute } from './selection';
import { importOfFile, SharedFile, type Hoisted } from './shared-file';
import { isReassigned, Snippet } from './snippet';
import { removeUnusedNames } from './unused-names';

/** What became of a route that has moved. */
export interface Moved {
  readonly outcome: ActionCode['outcome'];
  readonly handler: string;
  readonly reason?: string | undefined;
  readonly isCopy: boolean;
}

/** Moves routes to the actions of one module. It collects edits, and `save()` records them in the project. */
export class Mover {
  readonly #scaffold: Scaffold;
  readonly #editors = new Map<SourceFile, Editor>();
  readonly #sharedFiles = new Map<SourceFile, SharedFile>();
  readonly #controllers = new Map<string, ControllerFile>();
  /** The id of the controller for each file of handlers. */
  readonly #controllerIds = new Map<SourceFile, string>();
  /** By the handler's code, so that two routes with one handler get one action. */
  readonly #actions = new Map<Node, Moved>();
  readonly #swapped = new Map<NodePath, Moved>();
  /** The expressions that have become shared constants, with their names. */
  readonly #hoistedNames = new Map<NodePath, string>();
  readonly #pikoImports: PikoImports;

  /** `to` is the value of `--to`. With `keep`, no handler is rewritten. */
  constructor(
    private readonly resolver: Resolver,
    private readonly routes: readonly SelectedRoute[],
    home: string,
    private readonly options: { to?: { module: string; controller: string } | undefined; keep?: boolean | undefined },
  ) {
    const { style } = this.#editorFor(fileOf(routes[0]!.site));
    const ids = { givenId: options.to?.module, earlierId: earlierModuleOf(routes) };
    this.#scaffold = new Scaffold(home, ids, style, resolver, (file) => this.#editorFor(file));
    this.#pikoImports = new PikoImports(this.#scaffold, resolver, (file) => this.#editorFor(file));
    for (const file of new Set(routes.flatMap(({ call, site }) => [fileOf(call), fileOf(site)])))
      this.#noteEarlierMoves(file);
  }

  /** Throws `CannotMove`, and has then changed nothing. */
  move(route: SelectedRoute): Moved {
    const { site } = route;
    if (route.isComputed)
      throw new CannotMove('its method is chosen at run time. Write each route out, as in router.get(…)');
    const known = this.#swapped.get(site);
    if (known) return known;
    const handler = handlerOf(site, this.resolver);
    checkIsOwnHandler(site, handler, this.resolver);
    const key = handler && (handler.keptWrapper ?? handler.fn).node;
    const earlier = key && !handler.hasStatefulWrapper ? this.#actions.get(key) : undefined;
    const moved = earlier ?? this.#createAction(route, handler);
    if (key && moved.isCopy) this.#actions.set(key, moved);

    const editor = this.#editorFor(fileOf(site));
    const opening = `${this.#pikoImports.nameIn(site)}.action(${editor.style.string(moved.handler)}, { old: `;
    const hoistedName = this.#hoistedNames.get(site);
    if (hoistedName) editor.replace(site.node, `${opening}${hoistedName} })`);
    else editor.wrap(site.node, opening, ' })');
    this.#swapped.set(site, moved);
    return moved;
  }

  save(): void {
    if (this.#swapped.size === 0) return;
    const { project } = this.resolver;
    const controllers = [...this.#controllers.values()].filter(({ hasNewActions }) => hasNewActions);
    for (const shared of this.#sharedFiles.values()) shared.save();
    for (const controller of controllers) controller.save();
    this.#scaffold.save(controllers, (call) => this.#pikoImports.replaceCall(call));
    for (const [{ path }, editor] of this.#editors) if (editor.hasChanged) project.change(path, editor.result());
    // A declaration that has moved may have been the last user of an import.
    for (const original of this.#sharedFiles.keys()) {
      const editor = new Editor(project.parse(original.path));
      removeUnusedNames(editor, original, this.resolver);
      if (editor.hasChanged) project.change(original.path, editor.result());
    }
  }

  /** Tries a copy of the handler, then a call of it by its name, as a new shared constant, or on a shared instance. */
  #createAction(route: SelectedRoute, handler: Handler | undefined): Moved {
    const { site } = route;
    let firstError = new CannotMove(
      'the source does not show which function it ends in. Give the route a function, or a name that is imported',
    );
    const nameInstance = (instance: NodePath, wanted: string): string =>
      this.#hoistedNames.get(instance) ?? this.#freeName(wanted, site);
    const attempts: ((context: Context) => ActionCode)[] = [
      (context) => callOf(site, firstError.message, context),
      (context) => hoistOf(site, firstError.message, context),
      (context) => callOnField(site, firstError.message, context, nameInstance),
    ];
    if (handler) attempts.unshift((context) => copyOf(handler, context));
    const source = fileOf(handler && !handler.keptWrapper ? handler.fn : (handler?.keptWrapper ?? site));
    for (const [at, attempt] of attempts.entries()) {
      const isCopy = at === 0 && handler !== undefined;
      try {
        // A call by name is written in the route's language, and joins the handler's controller if that is the same.
        const owner = isCopy || extname(source.path) === extname(fileOf(site).path) ? source : fileOf(site);
        return this.#addAction(route, this.#controllerFor(owner), attempt);
      } catch (error) {
        if (!(error instanceof CannotMove)) throw error;
        if (isCopy) firstError = error;
      }
    }
    throw firstError;
  }

  #addAction(route: SelectedRoute, controller: ControllerFile, attempt: (context: Context) => ActionCode): Moved {
    const { resolver } = this;
    const siblings = routesIn(fileOf(route.call), resolver);
    const names = actionNamesFor(
      route,
      route.site.isFunction() || route.site === route.last ? route.last : route.site,
      controller.handler.split('/').at(-1)!,
      siblings,
    );
    const name = first(names, (each) => !controller.hasMethod(`${each}Action`));
    const code = attempt({
      resolver,
      routePath: route.path,
      keep: this.options.keep === true,
      functionName: this.#freeName(`${name}Handler`, route.site, controller),
      snippetFor: (path) => new Snippet(fileOf(path), this.#editorFor(fileOf(path)).style, controller.path, resolver),
    });
    controller.check(code);
    const { imports, share } = this.#prepareSharing(code);
    controller.target.add({ ...code.snippet.needs, imports: [...code.snippet.needs.imports, ...imports] });
    share();
    if (code.hoisted) this.#noteHoisted(code.hoisted, route.site);
    controller.add(`${name}Action`, code);
    return {
      outcome: code.outcome,
      handler: `${controller.handler}/${kebabCase(name)}`,
      reason: code.reason,
      isCopy: code.isCopy,
    };
  }

  /** Puts a new shared constant's name in place of its value. `move()` does that for the route's own expression. */
  #noteHoisted({ name, expression }: Hoisted, site: NodePath): void {
    if (this.#hoistedNames.has(expression)) return;
    this.#hoistedNames.set(expression, name);
    if (expression !== site) this.#editorFor(fileOf(expression)).replace(expression.node, name);
  }

  /** The imports through which an action gets the other names of its handler's file. */
  #prepareSharing({ snippet, hoisted }: ActionCode): { imports: Import[]; share: () => void } {
    const { file, style } = snippet;
    const imports: Import[] = [];
    const toMove = new Map(snippet.needs.shared);
    for (const [name, statements] of toMove) {
      const isExported =
        statements.every((each) => each.isExportNamedDeclaration()) &&
        !isReassigned({ binding: file.program.scope.getBinding(name) });
      if (!isExported || isRoutesFile(file, this.resolver)) continue;
      imports.push({
        ...importFrom(file.path, name, style, name),
        isTypeOnly: !file.program.scope.hasBinding(name) && statements.every(isType),
      });
      toMove.delete(name);
    }
    if (toMove.size === 0 && !hoisted) return { imports, share: () => undefined };
    const shared = this.#sharedFileFor(file);
    for (const [name, statements] of toMove) imports.push(shared.importOf(name, statements));
    if (hoisted) imports.push(shared.importOf(hoisted.name, []));
    const isNew = hoisted && !this.#hoistedNames.has(hoisted.expression);
    return { imports, share: shared.prepare(toMove, isNew ? hoisted : undefined) };
  }

  /** A later move joins the controller of an earlier one. */
  #noteEarlierMoves(file: SourceFile): void {
    for (const { handler, old } of actionCallsIn(file)) {
      const found = old && handlerOf(old, this.resolver);
      const ids = handler.split('/');
      if (!found || found.keptWrapper || ids.slice(0, -2).join('/') !== this.#scaffold.moduleId) continue;
      this.#controllerIds.set(fileOf(found.fn), ids.at(-2)!);
    }
  }

  #controllerFor(source: SourceFile): ControllerFile {
    const { project } = this.resolver;
    const { style } = this.#editorFor(source);
    const pathOf = (id: string): string => this.#scaffold.controllerPath(id, style.extension.replace(/x$/, ''));
    const isFree = (id: string): boolean =>
      ![...this.#controllerIds.values()].includes(id) &&
      (!project.exists(pathOf(id)) ||
        (project.has(pathOf(id)) && expressControllerIn(project.parse(pathOf(id))) !== undefined));
    const id =
      this.options.to?.controller ??
      this.#controllerIds.get(source) ??
      first(idsFor(source.path, this.#scaffold.home), isFree);
    this.#controllerIds.set(source, id);
    if (!this.#controllers.has(id))
      this.#controllers.set(
        id,
        new ControllerFile(project, `${this.#scaffold.moduleId}/${id}`, pathOf(id), source, style),
      );
    return this.#controllers.get(id)!;
  }

  #sharedFileFor(source: SourceFile): SharedFile {
    let shared = this.#sharedFiles.get(source);
    if (shared) return shared;
    const { resolver } = this;
    const pathOf = (id: string): string => join(this.#scaffold.moduleFolder, 'shared', id + extname(source.path));
    const isOwn = (path: string): boolean =>
      resolver.project.exists(path)
        ? importOfFile(source, path, resolver) !== undefined
        : ![...this.#sharedFiles.values()].some((each) => each.path === path);
    const path = pathOf(first(idsFor(source.path, this.#scaffold.home, false), (id) => isOwn(pathOf(id))));
    const withSites = new Set<NodePath>(this.routes.map(({ site }) => topStatementOf(site)));
    const isInPlace = (statement: NodePath): boolean => withSites.has(statement);
    this.#sharedFiles.set(source, (shared = new SharedFile(this.#editorFor(source), path, resolver, isInPlace)));
    return shared;
  }

  #editorFor(file: SourceFile): Editor {
    if (!this.#editors.has(file)) this.#editors.set(file, new Editor(file));
    return this.#editors.get(file)!;
  }

  #freeName(wanted: string, site: NodePath, controller?: ControllerFile): string {
    const hoisted = [...this.#hoistedNames].filter(([expression]) => fileOf(expression) === fileOf(site));
    const isFree = (name: string): boolean =>
      !controller?.target.has(name) &&
      !site.scope.hasBinding(name) &&
      !site.scope.hasReference(name) &&
      !hoisted.some(([, taken]) => taken === name);
    let name = wanted;
    for (let number = 2; !isFree(name); number++) name = wanted + number;
    return name;
  }
}

/** The module that the routes' files have their actions in already, if they all have the same. */
function earlierModuleOf(routes: readonly SelectedRoute[]): string | undefined {
  const files = [...new Set(routes.map(({ site }) => fileOf(site)))];
  const modules = new Set(files.map((file) => actionCallsIn(file).at(-1)?.handler.split('/').slice(0, -2).join('/')));
  return modules.size === 1 ? [...modules][0] : undefined;
}

function first(names: Generator<string, never>, isFree: (name: string) => boolean): string {
  for (;;) {
    const { value } = names.next();
    if (isFree(value)) return value;
  }
}

function isType({ node }: NodePath): boolean {
  return node.type === 'ExportNamedDeclaration' && node.exportKind === 'type';
}
