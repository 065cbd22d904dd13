// Follows the names that a project gives to its own folders in imports.
import { existsSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { createPathsMatcher, getTsconfig } from 'get-tsconfig';
import { manifestOf, type Manifest } from '../../core/module-system';

/** The paths that a specifier may stand for, the most likely first. */
export type Aliases = (specifier: string) => string[];

interface AliasManifest extends Manifest {
  readonly imports?: Record<string, unknown>;
  /** Of the package module-alias. */
  readonly _moduleAliases?: Record<string, string>;
}

/** From `paths` and `baseUrl` in tsconfig.json, and `imports`, `_moduleAliases` and `NODE_PATH` in package.json. */
export function aliasesIn(folder: string): Aliases {
  const sources = [compilerAliases, packageAliases].flatMap((read) => {
    try {
      return read(folder) ?? [];
    } catch {
      // An import that cannot be followed is treated as a package's.
      return [];
    }
  });
  return (specifier) => sources.flatMap((aliases) => aliases(specifier)).map((path) => resolve(path));
}

function compilerAliases(folder: string): Aliases | null {
  const config = getTsconfig(folder) ?? getTsconfig(folder, 'jsconfig.json');
  return config && createPathsMatcher(config);
}

function packageAliases(folder: string): Aliases | null {
  if (!existsSync(join(folder, 'package.json')))
    return dirname(folder) === folder ? null : packageAliases(dirname(folder));
  const { imports = {}, _moduleAliases = {}, scripts = {} } = manifestOf(folder) as AliasManifest;
  const nodePath = /\bNODE_PATH=([\w./-]+)/.exec(Object.values(scripts).join(' '))?.[1];
  const patterns: [pattern: string, target: unknown][] = [
    ...Object.entries(imports),
    ...Object.entries(_moduleAliases),
    ...Object.entries(_moduleAliases).map(([name, path]): [string, string] => [`${name}/*`, `${path}/*`]),
  ];
  if (nodePath) patterns.push(['*', `${nodePath}/*`]);
  // As in Node, the pattern with the longest fixed start wins.
  patterns.sort(([a], [b]) => b.split('*')[0]!.length - a.split('*')[0]!.length);
  return (specifier) =>
    patterns.flatMap(([pattern, target]) => {
      const rest = match(pattern, specifier);
      return rest === undefined ? [] : pathsIn(target).map((path) => resolve(folder, path.split('*').join(rest)));
    });
}

/** The text that the pattern's `*` stands for, or nothing if the pattern does not match. */
function match(pattern: string, specifier: string): string | undefined {
  const [start = '', end] = pattern.split('*');
  if (end === undefined) return pattern === specifier ? '' : undefined;
  const matches = specifier.startsWith(start) && specifier.endsWith(end);
  return matches ? specifier.slice(start.length, specifier.length - end.length) : undefined;
}

/** A target of `imports` may have a path for each condition. */
function pathsIn(target: unknown): string[] {
  return typeof target === 'string' ? [target] : Object.values(target ?? {}).flatMap(pathsIn);
}
