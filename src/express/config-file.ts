import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { isModuleNamespaceObject } from 'node:util/types';
import type { ModularConfig } from '../app/config';
import { invalidOption, PikoError } from '../core/errors';
import { defaultExport, hasTypeScriptLoader, loadFile } from '../core/load-file';
import { isPlainObject } from '../core/types';

const TYPESCRIPT = 'piko.config.ts';
const JAVASCRIPT = ['piko.config.js', 'piko.config.mjs', 'piko.config.cjs'];

export function findConfigFile(folder: string, typeScript = hasTypeScriptLoader()): string | undefined {
  const names = typeScript ? [TYPESCRIPT, ...JAVASCRIPT] : JAVASCRIPT;
  return names.map((name) => join(folder, name)).find((file) => existsSync(file));
}

export async function loadConfig(folder: string): Promise<ModularConfig> {
  const file = findConfigFile(folder);
  if (!file) {
    const advice = findConfigFile(folder, true)
      ? `${TYPESCRIPT} needs a TypeScript loader such as tsx. In compiled code, import it and call pikoRouter(config).`
      : 'Create one, or call pikoRouter(config).';
    throw new PikoError('E_NO_CONFIG', `${folder} has no piko.config that this process can load. ${advice}`);
  }
  return loadConfigFile(file);
}

/** A file's configuration, with the file's folder as its default `basePath`. */
export async function loadConfigFile(file: string): Promise<ModularConfig> {
  const config = defaultExport(await loadFile(file));
  const subject = `The default export of ${file}`;
  if (!isPlainObject(config)) throw invalidOption(subject, 'a configuration', config);
  // A module with no default export is left whole, and would pass for an empty configuration.
  if (isModuleNamespaceObject(config) || config.__esModule) throw invalidOption(subject, 'a configuration', undefined);
  return { basePath: dirname(file), ...config };
}
