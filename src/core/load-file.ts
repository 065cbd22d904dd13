import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';

/** Jest's own `require` has no extensions. The variable alone would also match a process that a test has started. */
function underJest(): boolean {
  return 'JEST_WORKER_ID' in process.env && !('.js' in (require.extensions ?? {}));
}

/** Whether `.ts` files can be loaded, and so are what the program is running from. */
export function hasTypeScriptLoader(): boolean {
  return (
    underJest() ||
    '.ts' in createRequire(process.execPath).extensions ||
    process.execArgv.some((argument) => /\b(tsx|ts-node)\b|-types$/.test(argument)) ||
    /\.[cm]?ts$/.test(process.argv[1] ?? '') ||
    'VITEST' in process.env
  );
}

/** Loads a user's CommonJS, ESM or TypeScript file the way that the user's own imports do, so there is one copy. */
export async function loadFile(file: string): Promise<unknown> {
  // Unflagged Jest throws on every import().
  return isEsm(file) && !underJest() ? import(pathToFileURL(file).href) : requireFile(file);
}

export function requireFile(file: string): unknown {
  return underJest() ? require(file) : createRequire(file)(file);
}

/** Compiled CommonJS nests its default export twice when it is imported. */
export function defaultExport(exported: unknown): unknown {
  const unwrap = (value: unknown): unknown => (value as { default?: unknown } | null | undefined)?.default ?? value;
  return unwrap(unwrap(exported));
}

export function isEsm(file: string): boolean {
  if (/\.[cm][jt]s$/.test(file)) return /\.m[jt]s$/.test(file);
  return packageType(dirname(file)) === 'module';
}

function packageType(directory: string): unknown {
  const manifest = join(directory, 'package.json');
  if (existsSync(manifest)) return (JSON.parse(readFileSync(manifest, 'utf8').trim()) as { type?: unknown }).type;
  return dirname(directory) === directory ? undefined : packageType(dirname(directory));
}
