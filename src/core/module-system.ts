import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { compileFunction } from 'node:vm';

/** What is read of a project's package.json. */
export interface Manifest {
  readonly type?: unknown;
  readonly jest?: unknown;
  readonly babel?: unknown;
  readonly scripts?: Record<string, string>;
  readonly dependencies?: Record<string, string>;
  readonly devDependencies?: Record<string, string>;
}

/** The nearest package.json. */
export function manifestOf(folder: string): Manifest {
  const file = join(folder, 'package.json');
  if (existsSync(file)) return JSON.parse(readFileSync(file, 'utf8').trim()) as Manifest;
  return dirname(folder) === folder ? {} : manifestOf(dirname(folder));
}

/** Whether a file's name or its package makes it an ES module. */
export function isEsm(file: string): boolean {
  if (/\.[cm][jt]s$/.test(file)) return /\.m[jt]s$/.test(file);
  return manifestOf(dirname(file)).type === 'module';
}

/**
 * Whether a file is CommonJS JavaScript. If neither its name nor its package makes it an ES module, this tries to
 * compile it, as Node does.
 */
export function isCommonJs(file: string): boolean {
  if (isEsm(file) || !file.endsWith('.js')) return file.endsWith('.cjs');
  try {
    compileFunction(readFileSync(file, 'utf8').trim());
    return true;
  } catch (error) {
    return !/\b(import|export|await)\b/.test((error as Error).message);
  }
}
