import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import type TypeScript from 'typescript';

/** What a project's compiler starts from. */
export interface Inputs {
  readonly config: string;
  readonly files: readonly string[];
  /** The folders of `include`, in its order. */
  readonly folders: readonly string[];
}

/**
 * Gets the compiler's inputs from the project's own TypeScript, which resolves `extends` and the globs. Returns nothing
 * if the project has none.
 */
export function compilerInputs(folder: string): Inputs | undefined {
  const config = ['tsconfig.json', 'jsconfig.json'].find((name) => existsSync(join(folder, name)));
  const ts = config && typeScriptOf(folder);
  if (!ts || !ts.sys) return undefined;
  const host = { ...ts.sys, onUnRecoverableConfigFileDiagnostic: () => undefined };
  const parsed = ts.getParsedCommandLineOfConfigFile(join(folder, config), undefined, host);
  if (!parsed) return undefined;
  const native = (paths: string[]): string[] => paths.map((path) => resolve(path));
  return { config, files: native(parsed.fileNames), folders: native(Object.keys(parsed.wildcardDirectories ?? {})) };
}

function typeScriptOf(folder: string): typeof TypeScript | undefined {
  try {
    return createRequire(join(folder, 'package.json'))('typescript') as typeof TypeScript;
  } catch {
    return undefined;
  }
}
