import { existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { dirname, join, relative, sep } from 'node:path';
import { controllerIdOf } from '../../boot/discovery';
import { kebabCase } from '../../core/naming';
import { packageFolderOf } from '../source/package-folder';
import { Dialect } from './dialect';
import { findProjectConfig } from './find-config';
import { loadApplication } from './load-project';
import { compilerAdvice, isInstalled } from './project-setup';
import { className, configSource, controllerSource, moduleSource, viewSource } from './templates';
import { testRunnerOf } from './test-runner';
import { testFile } from './test-template';
import { UsageError } from './usage-error';

type Files = [path: string, content: string][];

export async function makeModule(name: string, folder: string): Promise<string> {
  const ids = idsIn(name);
  const id = ids.at(-1)!;
  const parentIds = ids.slice(0, -1);
  const isNested = parentIds.length > 0;
  // Of this file's commands, only this one needs the parser.
  const { askToRegister, ConfigSource, registrationOf } = require('./register') as typeof import('./register');
  const configFile = findProjectConfig(folder);
  const config = configFile === undefined ? undefined : new ConfigSource(configFile);
  const appFolder = configFile ? dirname(configFile) : folder;
  const packageFolder = packageFolderOf(join(appFolder, 'file'), folder);
  const home = join(isNested ? await moduleFolder(parentIds, folder) : appFolder, 'modules', id);
  const dialect = new Dialect(appFolder, configFile);
  const module = registrationOf(dialect, id);
  const newConfig = join(folder, `piko.config${dialect.extension}`);
  const runner = testRunnerOf(dialect, packageFolder);
  const path = `/${ids.join('/')}`;
  const test = testFile(dialect, runner.name, {
    home,
    name: module.name,
    path,
    title: titleOf(id),
    configFile: configFile ?? newConfig,
    overrides: config?.neutralOptions ?? [],
  });

  const files: Files = [
    [join(home, module.name + dialect.extension), moduleSource(dialect, id, config?.movesBasePath ?? false)],
    ...controllerFiles(dialect, home, [...ids, 'default']),
    test,
    ...(runner.files ?? []),
  ];
  if (!configFile && !isNested) files.push([newConfig, configSource(dialect, id, module.importLine)]);
  const lines = createAll(files, folder);

  if (isNested) lines.push(askToRegister(module, `the module "${parentIds.join('/')}"`));
  else if (config) lines.push(config.register(module));
  const needs = [...runner.needs, ...(dialect.isTypeScript ? ['@types/express'] : [])];
  const missing = needs.filter((name) => !isInstalled(name, packageFolder));
  const advice = [
    ...(missing.length > 0 ? [`Install what it needs: npm install --save-dev ${missing.join(' ')}`] : []),
    ...compilerAdvice(dialect, packageFolder),
    ...(runner.advice ?? []),
  ];
  // `piko move` leaves the application in piko.js, and there must be no second one.
  const mounted = existsSync(join(appFolder, `piko${dialect.extension}`)) ? 'piko' : 'pikoRouter()';
  return [
    ...lines,
    ...advice.map((text) => `\n${text}`),
    `\nAn app with app.use(${mounted})${dialect.isTypeScript ? ', run with tsx,' : ''} then serves ${path}`,
    `Run its test with: ${runner.command} ${shown(test[0], folder)}`,
  ].join('\n');
}

export async function makeController(name: string, folder: string): Promise<string> {
  const ids = idsIn(name);
  if (ids.length < 2) throw new UsageError(`name the module too, as in: piko make:controller blog/${name}`);
  const home = await moduleFolder(ids.slice(0, -1), folder);
  const configFile = findProjectConfig(folder);
  const files = controllerFiles(new Dialect(configFile ? dirname(configFile) : folder, configFile), home, ids);
  return [...createAll(files, folder), `\nIts action is ${ids.join('/')}/index. "piko routes" shows its path.`].join(
    '\n',
  );
}

function idsIn(name: string): string[] {
  const isValid = (path: string): boolean => path.split('/').every((id) => /^[a-z][a-z\d]*(-[a-z][a-z\d]*)*$/.test(id));
  if (isValid(name)) return name.split('/');
  const hint = isValid(kebabCase(name)) ? `"${kebabCase(name)}"` : 'one such as "blog" or "blog-post"';
  throw new UsageError(
    `"${name}" is not an id: lower-case words that start with a letter, joined by "-". Use ${hint}.`,
  );
}

/**
 * Finds a module's folder. It tries the conventional place first, so that the project's code need not run, and
 * otherwise asks the application.
 */
async function moduleFolder(ids: string[], folder: string): Promise<string> {
  const configFile = findProjectConfig(folder);
  const usual = join(configFile ? dirname(configFile) : folder, ...ids.flatMap((id) => ['modules', id]));
  if (existsSync(join(usual, 'controllers'))) return usual;
  const advice = `Create it with: piko make:module ${ids.join('/')}`;
  if (!configFile) throw new UsageError(`${folder} has no module "${ids.join('/')}". ${advice}`);
  const app = await loadApplication(folder);
  try {
    return app.getModule(ids.join('/')).basePath;
  } catch (error) {
    const { code, message } = error as Error & { code?: string };
    throw code === 'E_UNKNOWN_MODULE' ? new UsageError(`${message.slice(code.length + 2)} ${advice}`) : error;
  }
}

function controllerFiles(dialect: Dialect, home: string, ids: string[]): Files {
  const id = ids.at(-1)!;
  const controllers = join(home, 'controllers');
  // An existing controller is found under any spelling of its name. A second file would not overwrite it, but the two
  // would make the boot fail.
  const existingFile = existsSync(controllers) && readdirSync(controllers).find((file) => controllerIdOf(file) === id);
  const title = titleOf(id === 'default' ? ids.at(-2)! : id);
  return [
    [
      join(controllers, existingFile || controllerFileName(id, dialect.extension)),
      controllerSource(dialect, id, title),
    ],
    [join(home, 'views', id, 'index.ejs'), viewSource(ids.join('/'))],
  ];
}

function titleOf(id: string): string {
  return className(id, 'Module').replace(/Module$/, '');
}

/**
 * The file name for a controller's id. `ABTestController` would be found as `ab-test`, so `a-b-test` has to keep its
 * dashes.
 */
function controllerFileName(id: string, extension: string): string {
  const usual = className(id, 'Controller') + extension;
  return controllerIdOf(usual) === id ? usual : `${id}-controller${extension}`;
}

/** Writes all of the files or none. */
function createAll(files: Files, folder: string): string[] {
  const existing = files.map(([file]) => file).filter((file) => existsSync(file));
  if (existing.length > 0)
    throw new UsageError(
      `${shown(existing[0]!, folder)} already exists, so nothing was written. Choose another id, or move it.`,
    );
  return files.map(([file, content]) => {
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, content, { flag: 'wx' });
    return `Created ${shown(file, folder)}`;
  });
}

function shown(file: string, folder: string): string {
  return relative(folder, file).replaceAll(sep, '/');
}
