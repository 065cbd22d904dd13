import { join, resolve } from 'node:path';
import bytes from 'bytes';
import type { Request } from 'express';
import type { Middleware } from '../controller/filters';
import { setAlias } from '../core/aliases';
import type { AppContext } from '../core/app-context';
import { Container, type ComponentDefinition } from '../core/container';
import { checkOptions, invalidOption } from '../core/errors';
import { RequestLocal } from '../core/scope';
import { isClass, isPlainObject, type Class, type Options } from '../core/types';
import { DEFAULT_LIMITS } from '../http/body-limits';
import { Router, type RouterOptions, type Routes } from '../router/router';
import type { AssetBundle } from '../view/asset-bundle';
import { View } from '../view/view';
import type { ModuleDefinition } from '../controller/module';
import type { ErrorHandler } from '../dispatch/pipeline';

declare module '../core/container' {
  interface BuiltInOptions {
    router: RouterOptions;
    view: Options<Pick<View, 'title' | 'params' | 'paths' | 'charset' | 'themeMap'>>;
  }
}

/** The options of every kind of application. */
export interface ApplicationConfig extends Omit<RouterOptions, 'routes'> {
  /** `@app`. By default the folder of `piko.config`, else the working directory. */
  basePath?: string | undefined;
  /** `@webroot`; `@app/web` by default. */
  webroot?: string | undefined;
  /** `@web`; empty by default. */
  baseUrl?: string | undefined;
  /** More aliases, such as `{ '@uploads': '/srv/uploads' }`. */
  aliases?: Record<string, string> | undefined;
  /** `en` by default. */
  language?: string | undefined;
  /** Shared objects by id. `router` and `view` exist already, and take their options here. */
  components?: Record<string, ComponentDefinition> | undefined;
  /** Piped in this order: the first runs first. */
  middleware?: readonly Middleware[] | undefined;
  /** Bundles to serve from boot, and to register by name. */
  assets?: readonly Class<AssetBundle>[] | undefined;
  /** Answers errors in place of the host. */
  errorHandler?: ErrorHandler | undefined;
  /** Told of each server error that the host's error handlers will not see; `console.error` by default. */
  onError?: ((error: Error, req?: Request) => unknown) | undefined;
  /** Switches the layer on for some requests only. The others go straight to the host. */
  when?: ((req: Request) => boolean) | undefined;
  /** The largest body; `'1mb'` by default. */
  bodyLimit?: number | string | undefined;
  /** The size of all the files of a request together, `'10mb'` by default, and their number, 20. */
  uploadLimit?: number | string | { size?: number | string | undefined; files?: number | undefined } | undefined;
}

/** The options of a `ModularApplication`, and of `piko.config`. */
export interface ModularConfig extends ApplicationConfig {
  /** Modules by id. */
  modules?: Record<string, ModuleDefinition> | undefined;
  /** The ids of the modules whose `bootstrap()` runs, in this order, before any request. */
  bootstrap?: readonly string[] | undefined;
  /** Handlers by path, such as `{ 'GET /post/:id': 'blog/post/view' }`. */
  routes?: Routes | undefined;
  /** Which actions their own `module/controller/action` path reaches; by default those with no route. */
  implicitRoutes?: boolean | 'unrouted' | undefined;
  /** The action that answers errors, unless there is an `errorHandler`. It gets `{ exception }`. */
  errorRoute?: string | undefined;
  /** The layout of controllers that name none; `main` by default, used when its file exists. */
  defaultLayout?: string | false | undefined;
  /** `@app/layouts` by default. */
  defaultLayoutPath?: string | undefined;
}

/** Gives a configuration its types. */
export function defineConfig(config: ModularConfig): ModularConfig {
  return config;
}

type Check = readonly [expected: string, fits: (value: unknown) => boolean];
type OptionChecks<Config> = Readonly<Record<keyof Config, Check>>;

const text: Check = ['a string', (value) => typeof value === 'string'];
const list: Check = ['a list', Array.isArray];
const table: Check = ['an object', isPlainObject];
const callback: Check = ['a function', (value) => typeof value === 'function'];
const isSize = (value: unknown): boolean =>
  typeof value === 'string'
    ? /^\d+(\.\d+)? *[kmg]?b?$/i.test(value) && !/[kmg]$/i.test(value)
    : typeof value === 'number' && value >= 0;

const APPLICATION_OPTIONS: OptionChecks<ApplicationConfig> = {
  basePath: text,
  webroot: text,
  baseUrl: text,
  baseUri: text,
  caseSensitive: ['true or false', (value) => typeof value === 'boolean'],
  host: text,
  protocol: text,
  aliases: table,
  language: text,
  components: table,
  middleware: list,
  assets: list,
  errorHandler: ['an object with handle()', (value) => typeof (value as ErrorHandler | null)?.handle === 'function'],
  onError: callback,
  when: callback,
  bodyLimit: ["a number of bytes, or a size such as '1mb'", isSize],
  uploadLimit: [
    "a number of bytes, a size such as '10mb', or { size, files }",
    (value) =>
      isPlainObject(value)
        ? Object.entries(value).every(([key, limit]) =>
            key === 'files' ? Number.isInteger(limit ?? 0) : key === 'size' && isSize(limit ?? 0),
          )
        : isSize(value),
  ],
};

const MODULAR_OPTIONS: OptionChecks<ModularConfig> = {
  ...APPLICATION_OPTIONS,
  modules: table,
  bootstrap: list,
  routes: table,
  implicitRoutes: ["true, false or 'unrouted'", (value) => typeof value === 'boolean' || value === 'unrouted'],
  errorRoute: text,
  defaultLayout: ['a name or false', (value) => typeof value === 'string' || value === false],
  defaultLayoutPath: text,
};

export function checkConfig(config: ApplicationConfig, isModular: boolean): void {
  const checks: Readonly<Record<string, Check>> = isModular ? MODULAR_OPTIONS : APPLICATION_OPTIONS;
  if (!isPlainObject(config)) throw invalidOption('The configuration', 'an object', config);
  checkOptions('The configuration', config, Object.keys(checks));
  for (const [name, value] of Object.entries(config)) {
    const [expected, fits] = checks[name]!;
    if (value !== undefined && !fits(value)) throw invalidOption(`"${name}"`, expected, value);
  }
}

export function createContext(config: ApplicationConfig): AppContext {
  const basePath = resolve(config.basePath ?? '');
  const { size, files } =
    typeof config.uploadLimit === 'object' ? config.uploadLimit : { size: config.uploadLimit, files: undefined };
  const context: AppContext = {
    aliases: new Map([
      ['@app', basePath],
      ['@webroot', config.webroot ?? join(basePath, 'web')],
      ['@web', config.baseUrl ?? ''],
    ]),
    components: new Container(() => context),
    language: new RequestLocal(config.language ?? 'en'),
    bodyLimits: {
      body: bytes.parse(config.bodyLimit ?? DEFAULT_LIMITS.body)!,
      upload: bytes.parse(size ?? DEFAULT_LIMITS.upload)!,
      files: files ?? DEFAULT_LIMITS.files,
    },
    onError: config.onError,
    afterExpress: [],
    beforeHost: [],
  };
  for (const [alias, path] of Object.entries(config.aliases ?? {})) setAlias(context, alias, path);
  registerComponents(context.components, config.components ?? {});
  return context;
}

const DEFAULT_COMPONENTS = new Map<string, Class>([
  ['router', Router],
  ['view', View],
]);

function registerComponents(container: Container, definitions: Record<string, ComponentDefinition>): void {
  for (const [id, definition] of Object.entries(definitions)) {
    const type = DEFAULT_COMPONENTS.get(id.toLowerCase());
    if (type && isPlainObject(definition)) container.register(id, { class: type, ...definition });
    else if (type && typeof definition === 'function' && !isClass(definition))
      container.register(id, { class: type, factory: definition });
    else container.register(id, definition);
  }
  for (const [id, type] of DEFAULT_COMPONENTS) {
    if (!container.has(type)) container.register(container.has(id) ? type.name : id, type);
  }
}
