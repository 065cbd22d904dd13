import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { refuseOtherCopy } from '../core/copies';
import { invalidOption, PikoError } from '../core/errors';
import { defaultExport, hasTypeScriptLoader, loadFile } from '../core/load-file';
import { kebabCase } from '../core/naming';
import { isClass, isSubclass, type Class } from '../core/types';
import { Controller } from '../controller/controller';
import { routeOf, type Module } from '../controller/module';

/** The id of the controller that a file of this name holds, if it holds one. */
export function controllerIdOf(fileName: string): string | undefined {
  const stem = /^([A-Za-z\d][\w-]*?)(?:[-_.][Cc]|C)ontroller\.[cm]?[jt]s$/.exec(fileName)?.[1];
  return stem && kebabCase(stem);
}

/** A module's controllers by id: the files of its `controllers/`, its `controllerLoaders` and its `controllerMap`. */
export async function discoverControllers(module: Module): Promise<Map<string, Class<Controller>>> {
  const controllers = new Map<string, Class<Controller>>();
  for (const [id, file] of listControllerFiles(join(module.basePath, 'controllers'))) {
    const isListed = Object.hasOwn(module.controllerMap, id) || Object.hasOwn(module.controllerLoaders, id);
    if (!isListed) controllers.set(id, controllerIn(await loadFile(file), id, file));
  }
  for (const [id, load] of Object.entries(module.controllerLoaders)) {
    const place = `"${id}" in the controllerLoaders of "${routeOf(module)}"`;
    checkId(id, place);
    if (typeof load !== 'function' || isClass(load)) throw invalidOption(place, 'a function that imports a file', load);
    controllers.set(id, controllerIn(await load(), id, `The file of ${place}`));
  }
  for (const [id, type] of Object.entries(module.controllerMap)) {
    const place = `"${id}" in the controllerMap of "${routeOf(module)}"`;
    checkId(id, place);
    refuseOtherCopy(place, type, Controller);
    if (!isSubclass(type, Controller)) throw invalidOption(place, 'a subclass of Controller', type);
    controllers.set(id, type);
  }
  return controllers;
}

function checkId(id: string, place: string): void {
  if (!/^[a-z\d]+(-[a-z\d]+)*$/.test(id)) throw invalidOption(place, `in kebab case ("${kebabCase(id)}")`, id);
}

function listControllerFiles(folder: string): Map<string, string> {
  const files = new Map<string, string>();
  if (!existsSync(folder)) return files;
  const found = readdirSync(folder)
    .sort()
    .flatMap((name) => {
      const id = controllerIdOf(name);
      return id ? [{ id, file: join(folder, name), typeScript: name.endsWith('ts') }] : [];
    });
  const loader = hasTypeScriptLoader();
  for (const { id, file, typeScript } of found) {
    // tsc may have left its output beside the source. The one that this process runs from wins.
    if (typeScript !== loader && found.some((other) => other.id === id && other.typeScript === loader)) continue;
    if (typeScript && !loader && !Reflect.get(process.features, 'typescript')) {
      throw new PikoError(
        'E_NO_TYPESCRIPT_LOADER',
        `${file} is TypeScript, which this process cannot load. Run it with tsx, or point basePath at the compiled files.`,
      );
    }
    if (files.has(id)) throw new PikoError('E_DUPLICATE_CONTROLLER', `${files.get(id)} and ${file} are both "${id}".`);
    files.set(id, file);
  }
  return files;
}

function controllerIn(exported: unknown, id: string, file: string): Class<Controller> {
  const main = defaultExport(exported);
  if (isSubclass(main, Controller)) return main;
  const members: Record<string, unknown> = { ...(main as object), ...(exported as object) };
  const named = Object.entries(members).filter(([, value]) => isSubclass(value, Controller));
  const chosen = named.length === 1 ? named[0] : named.find(([name]) => kebabCase(name) === `${id}-controller`);
  if (chosen) return chosen[1] as Class<Controller>;
  for (const value of [main, ...Object.values(members)])
    refuseOtherCopy(`The controller in ${file}`, value, Controller, 'E_INVALID_CONTROLLER');
  const problem = `${file} must export a subclass of Controller, best as its default export.`;
  throw new PikoError('E_INVALID_CONTROLLER', problem);
}
