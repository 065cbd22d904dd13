import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import { isCommonJs, isEsm } from './module-system';
import { importWithVitest, jestCanImport, underJest, underVitest } from './test-runners';

/** Whether the process can load `.ts` files. If it can, the program is taken to run from them. */
export function hasTypeScriptLoader(): boolean {
  return (
    underJest() ||
    '.ts' in createRequire(process.execPath).extensions ||
    process.execArgv.some((argument) => /\b(tsx|ts-node)\b|-types$/.test(argument)) ||
    /\.[cm]?ts$/.test(process.argv[1] ?? '') ||
    underVitest()
  );
}

/** Loads a user's CommonJS, ESM or TypeScript file the way that the user's own imports do, so there is one copy. */
export async function loadFile(file: string): Promise<unknown> {
  if (underVitest() && !isCommonJs(file)) return importWithVitest(file);
  // Under Jest, import() is used where possible. Only Jest knows whether it treats TypeScript as ES modules, and its
  // import() returns the single copy of either kind.
  const imports = underJest() ? jestCanImport() && !isCommonJs(file) : isEsm(file);
  return imports ? import(pathToFileURL(file).href) : requireFile(file);
}

export function requireFile(file: string): unknown {
  return underJest() ? require(file) : createRequire(file)(file);
}

/** Returns a module's default export. Compiled CommonJS nests it twice when it is imported. */
export function defaultExport(exported: unknown): unknown {
  const unwrap = (value: unknown): unknown => (value as { default?: unknown } | null | undefined)?.default ?? value;
  return unwrap(unwrap(exported));
}
