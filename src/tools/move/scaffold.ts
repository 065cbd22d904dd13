import { existsSync, readdirSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { NodePath } from '@babel/traverse';
import { getTsconfig } from 'get-tsconfig';
import { controllerIdOf } from '../../boot/discovery';
import { camelCase } from '../../core/naming';
import { addModuleEntry, addModuleImport, configObjectOf } from '../source/config-edit';
import { withNewlines, type Editor } from '../source/editor';
import { importFrom, printImports, type Import } from '../source/imports';
import { fileOf, keyOf, type SourceFile } from '../source/source-file';
import { relativePath, type Style } from '../source/style';
import { memberOfClass, type Resolver, type Value } from '../source/values';
import { MoveError } from './cannot-move';
import type { ControllerFile } from './controller-file';
import { isBundled } from './home';
import { callsOfPikoRouter } from './piko-router-calls';

const DEFAULT_IDS = ['app', 'web', 'main'];

const className = (id: string, kind: string): string => camelCase(`-${id}`) + kind;

/** The module that actions are moved to, with `piko.js` and `piko.config`. It creates those that are missing. */
export class Scaffold {
  readonly moduleId: string;
  readonly moduleFolder: string;
  readonly #config: SourceFile | undefined;
  readonly #pikoFile: SourceFile | undefined;
  /** The module's class, if the configuration has the module. */
  readonly #module: Value | undefined;

  /**
   * New files are written in `style`. Without `givenId`, the module is one that has no implicit paths: that of an
   * earlier move, if possible.
   */
  constructor(
    readonly home: string,
    { givenId, earlierId }: { givenId: string | undefined; earlierId: string | undefined },
    private readonly style: Style,
    private readonly resolver: Resolver,
    private readonly editorFor: (file: SourceFile) => Editor,
  ) {
    this.#config = this.#existing('piko.config');
    this.#pikoFile = this.#existing('piko');
    const isUnused = (id: string): boolean => !this.#registered(id) && !existsSync(this.#usualFolder(id));
    const earlier = earlierId !== undefined && this.#hasNoImplicitRoutes(earlierId) ? earlierId : undefined;
    const id = givenId ?? earlier ?? DEFAULT_IDS.find((each) => this.#hasNoImplicitRoutes(each) || isUnused(each));
    if (!id) throw new MoveError('name a module and a controller with --to, as in: --to shop/order');
    this.moduleId = id;
    this.#module = this.#registered(id);
    this.moduleFolder =
      this.#module?.kind === 'class' && !existsSync(this.#usualFolder(id))
        ? dirname(fileOf(this.#module.path).path)
        : this.#usualFolder(id);
    if (!this.#module && existsSync(join(this.moduleFolder, 'controllers')))
      throw new MoveError(
        `${resolver.project.show(this.moduleFolder)} exists, but is no module of piko.config. Choose another name with --to.`,
      );
    if (!this.#module && id.includes('/'))
      throw new MoveError(`there is no module "${id}". Create it with: piko make:module ${id}`);
  }

  /** The file of a controller: the one that exists, else a new one with this extension. */
  controllerPath(id: string, extension: string): string {
    const folder = join(this.moduleFolder, 'controllers');
    const found = existsSync(folder) ? readdirSync(folder).find((name) => controllerIdOf(name) === id) : undefined;
    const usual = className(id, 'Controller') + extension;
    return join(folder, found ?? (controllerIdOf(usual) === id ? usual : `${id}-controller${extension}`));
  }

  /** How a file gets the result of `pikoRouter()`. */
  pikoImport(local: string, style: Style): Import {
    const file = this.#pikoFile;
    const isNamed = file && this.resolver.member({ kind: 'module', file }, 'piko').kind !== 'unknown';
    return importFrom(this.pikoPath, local, style, isNamed ? 'piko' : undefined);
  }

  get pikoPath(): string {
    return this.#pikoFile?.path ?? join(this.home, `piko${this.style.extension}`);
  }

  /** Records what is missing. `useOnePiko` replaces a call of `pikoRouter()` elsewhere by an import of `piko.js`. */
  save(controllers: readonly ControllerFile[], useOnePiko: (call: NodePath) => void): void {
    const name = className(this.moduleId.split('/').at(-1)!, 'Module');
    const moduleFile = join(this.moduleFolder, name + this.style.extension);
    const configFile = this.#config?.path ?? join(this.home, `piko.config${this.style.extension}`);
    const added = controllers.filter(({ isNew }) => isNew);
    if (this.#module) this.#listInModule(added);
    else this.#createModule(moduleFile, name, isBundled(this.home) ? added : undefined);
    if (!this.#config) this.#createConfig(configFile, moduleFile, name);
    else if (!this.#module) this.#register(this.#config, moduleFile, name);
    if (this.#pikoFile) return;
    for (const call of callsOfPikoRouter(this.home, this.#config, this.resolver)) useOnePiko(call);
    const imports = [this.#fromLibrary('pikoRouter'), importFrom(configFile, 'config', this.style)];
    this.#create(this.pikoPath, imports, 'pikoRouter(config)');
  }

  #createModule(path: string, name: string, listed: readonly ControllerFile[] | undefined): void {
    const { style } = this;
    const field = (code: string): string => style.end(`${style.isTypeScript ? 'override ' : ''}${code}`);
    const fields = [
      '// Only an Express route leads to these actions, so none can be reached without its guards.',
      field('implicitRoutes = false'),
      ...(this.#config && !listed ? [field(`basePath = ${this.#ownFolder}`)] : []),
      ...(listed ? [loadersField(listed, path, style)] : []),
    ];
    this.#create(path, [this.#fromLibrary('Module')], style.block(`class ${name} extends Module`, fields.join('\n')));
  }

  /** A module that lists its controllers gets loaders for the new ones. Any other finds them in its folder. */
  #listInModule(controllers: readonly ControllerFile[]): void {
    const module = this.#module!;
    if (module.kind !== 'class' || controllers.length === 0) return;
    const editor = this.editorFor(fileOf(module.path));
    const { file, style } = editor;
    const loaders = this.resolver.member({ kind: 'instance', path: module.path }, 'controllerLoaders');
    const map = memberOfClass(module.path, 'controllerMap', false);
    if (loaders.kind === 'object' && fileOf(loaders.path) === file)
      for (const each of controllers) editor.addProperty(loaders.path.node, loaderOf(each, file.path, style));
    else if (map && fileOf(map) === file)
      editor.insertAfter(map.node, style.indented(loadersField(controllers, file.path, style)));
  }

  #createConfig(path: string, moduleFile: string, name: string): void {
    const { style } = this;
    const options = [
      ...(isBundled(this.home) ? [] : [`basePath: ${this.#ownFolder},`]),
      `modules: { ${this.#moduleEntry(name, style)} },`,
    ];
    this.#create(
      path,
      [this.#fromLibrary('defineConfig'), importFrom(moduleFile, name, style)],
      `defineConfig({\n${style.indented(options.join('\n'))}\n})`,
    );
  }

  #register(config: SourceFile, moduleFile: string, name: string): void {
    const editor = this.editorFor(config);
    if (
      config.program.scope.hasBinding(name) ||
      !addModuleEntry(editor, this.#moduleEntry(name, editor.style), this.resolver)
    ) {
      throw new MoveError(
        `cannot tell where ${basename(config.path)} lists its modules. Write them in the file itself, as "modules: { … }".`,
      );
    }
    const [line] = printImports([importFrom(moduleFile, name, editor.style)], config.path, editor.style);
    addModuleImport(editor, line!, this.resolver);
  }

  #moduleEntry(name: string, style: Style): string {
    return `${this.moduleId.includes('-') ? style.string(this.moduleId) : this.moduleId}: ${name}`;
  }

  #create(path: string, imports: readonly Import[], value: string): void {
    const { style } = this;
    const { project } = this.resolver;
    if (project.exists(path))
      throw new MoveError(`${project.show(path)} exists already, and is not what piko move needs there.`);
    const text = style.file([printImports(imports, path, style).join('\n'), style.exportDefault(value)]);
    project.change(path, { text: withNewlines(text, style), encoding: 'utf8' });
  }

  #fromLibrary(name: string): Import {
    return importFrom('piko-express', name, this.style, name);
  }

  get #ownFolder(): string {
    return this.style.isEsm ? 'import.meta.dirname' : '__dirname';
  }

  #existing(stem: string): SourceFile | undefined {
    const { project } = this.resolver;
    const path = project.resolve(`./${stem}`, join(this.home, 'file'));
    if (!path || dirname(path) !== this.home) return undefined;
    const isUnrelated = stem === 'piko' && !project.read(path).text.includes('pikoRouter');
    return isUnrelated ? undefined : project.parse(path);
  }

  #usualFolder(id: string): string {
    return join(this.home, ...id.split('/').flatMap((each) => ['modules', each]));
  }

  /** What the configuration has under this id. A submodule counts if it is in its usual folder. */
  #registered(id: string): Value | undefined {
    if (id.includes('/')) return existsSync(this.#usualFolder(id)) ? { kind: 'unknown' } : undefined;
    const config = this.#config && configObjectOf(this.#config, this.resolver);
    const modules = config && this.resolver.member({ kind: 'object', path: config }, 'modules');
    if (modules?.kind !== 'object' || !modules.path.node.properties.some((each) => keyOf(each) === id))
      return undefined;
    const value = this.resolver.member(modules, id);
    return value.kind === 'object' ? this.resolver.member(value, 'class') : value;
  }

  #hasNoImplicitRoutes(id: string): boolean {
    const module = this.#registered(id);
    const field = module?.kind === 'class' ? memberOfClass(module.path, 'implicitRoutes', false) : undefined;
    return field?.isClassProperty() === true && field.get('value').isBooleanLiteral({ value: false });
  }
}

function loadersField(controllers: readonly ControllerFile[], moduleFile: string, style: Style): string {
  const entries = controllers.map((each) => `${loaderOf(each, moduleFile, style)},`);
  return style.end(style.block(`${style.isTypeScript ? 'override ' : ''}controllerLoaders =`, entries.join('\n')));
}

/** An import at the top would load every controller with the first routes file, before the app has set them up. */
function loaderOf({ handler, path }: ControllerFile, moduleFile: string, style: Style): string {
  const id = handler.split('/').at(-1)!;
  // With these settings, TypeScript asks for the extension in every `import()`, also in CommonJS.
  const needsExtension =
    style.isTypeScript &&
    /^node(next|\d)/i.test(getTsconfig(dirname(moduleFile))?.config.compilerOptions?.module ?? '');
  const target = needsExtension ? path.replace(/\.([cm]?)ts$/, '.$1js') : style.importPath(path);
  const specifier = style.string(relativePath(moduleFile, target));
  return `${id.includes('-') ? style.string(id) : id}: () => ${style.usesImport ? 'import' : 'require'}(${specifier})`;
}
