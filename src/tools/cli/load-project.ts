import { existsSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { relative, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { ModularApplication } from '../../app/modular-application';
import { hasTypeScriptLoader } from '../../core/load-file';
import { loadConfigFile } from '../../express/config-file';
import { findProjectConfig } from './find-config';
import { needsOwnStdout, runAgain } from './output';
import { UsageError } from './usage-error';

/** The application of a configuration file, by default `piko.config`. It is not booted. */
export async function loadApplication(folder: string, given?: string): Promise<ModularApplication> {
  const file = given === undefined ? findProjectConfig(folder) : existingFile(folder, given);
  if (!file) {
    throw new UsageError(
      `${folder} has no piko.config. Run this in its folder, name a file with --config or --app, ` +
        'or create one with: piko make:module site',
    );
  }
  await prepareProcess([file], folder);
  return new ModularApplication(await loadConfigFile(file));
}

export function existingFile(folder: string, given: string): string {
  const file = resolve(folder, given);
  if (existsSync(file) && statSync(file).isFile()) return file;
  throw new UsageError(`there is no file ${file}. Give its path with the extension.`);
}

export async function prepareProcess(files: string[], folder: string): Promise<void> {
  const options = loaderOptions(files, folder);
  if (options.length > 0 || needsOwnStdout()) await runAgain(options);
}

/** The Node options that load TypeScript with the project's tsx, as when the application itself runs. */
function loaderOptions(files: string[], folder: string): string[] {
  const typeScript = files.find((file) => /\.[cm]?ts$/.test(file));
  if (!typeScript || hasTypeScriptLoader()) return [];
  try {
    return ['--import', pathToFileURL(createRequire(typeScript).resolve('tsx')).href];
  } catch {
    throw new UsageError(`${relative(folder, typeScript)} is TypeScript, which needs tsx: npm install --save-dev tsx`);
  }
}
