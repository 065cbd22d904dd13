import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import type { Dialect } from './dialect';

export function isInstalled(name: string, folder: string): boolean {
  return (
    existsSync(join(folder, 'node_modules', name)) || (dirname(folder) !== folder && isInstalled(name, dirname(folder)))
  );
}

/** What must change in tsconfig.json, for the files that are made to compile. */
export function compilerAdvice(dialect: Dialect, folder: string): string[] {
  if (!dialect.isTypeScript) return [];
  const { verbatimModuleSyntax, module, rootDir } = compilerOptionsOf(join(folder, 'tsconfig.json'));
  const advice = [];
  if (verbatimModuleSyntax && !dialect.isEsm && /^(node|commonjs)/i.test(String(module)))
    advice.push('Set "verbatimModuleSyntax": false in tsconfig.json. With it, a CommonJS project cannot use import.');
  if (typeof rootDir === 'string' && !folder.startsWith(resolve(folder, rootDir)))
    advice.push(`Set "rootDir": "." in tsconfig.json if tsc is to compile these files, which are outside ${rootDir}.`);
  return advice;
}

const NOT_JSON = /("(?:\\.|[^"\\])*")|\/\/.*|\/\*[^]*?\*\//g;

function compilerOptionsOf(file: string): Record<string, unknown> {
  try {
    const json = readFileSync(file, 'utf8')
      .replace(NOT_JSON, '$1')
      .replace(/,(?=\s*[}\]])/g, '');
    const own = JSON.parse(json.trim()) as { extends?: string | string[]; compilerOptions?: object };
    const bases = [own.extends ?? []].flat().map((base) => compilerOptionsOf(createRequire(file).resolve(base)));
    return Object.assign({}, ...bases, own.compilerOptions) as Record<string, unknown>;
  } catch {
    // An invalid file is ignored here, since tsc will report it.
    return {};
  }
}
