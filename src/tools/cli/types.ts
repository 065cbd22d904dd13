import { existsSync, mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, relative, resolve, sep } from 'node:path';
import { internalsOf } from '../../boot/engine';
import { declareHandlers, HEADER } from './handler-declarations';
import { loadApplication } from './load-project';
import { compilerInputs } from './tsconfig';
import { UsageError } from './usage-error';

const FILE = 'piko-handlers.d.ts';

interface TypesOptions {
  check?: boolean;
  config?: string;
  out?: string;
}

export async function types({ check, config, out }: TypesOptions, folder: string): Promise<string> {
  if (out !== undefined && !/\.d\.[cm]?ts$/.test(out))
    throw new UsageError(`--out takes a declaration file, as in: --out src/${FILE}`);
  const app = internalsOf(await loadApplication(folder, config));
  await app.boot();
  const text = declareHandlers(app);
  const file = out === undefined ? placeIn(folder) : resolve(folder, out);
  const name = relative(folder, file).replaceAll(sep, '/');
  const old = existsSync(file) ? contentOf(file) : undefined;
  if (old !== undefined && !old.includes(HEADER))
    throw new UsageError(`${name} was not written by this command. Name another file with --out.`);
  if (old === text) return `${name} is up to date.${adviceOn(file, name, folder)}`;
  if (check) throw new UsageError(`${name} is ${old ? 'stale' : 'missing'}. Run piko types without --check.`);
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, text);
  return `Wrote ${name}.${adviceOn(file, name, folder)}`;
}

/** Reads a file with its line ends normalised, since Git may have changed them. */
function contentOf(file: string): string {
  return statSync(file).isFile() ? readFileSync(file, 'utf8').replaceAll('\r\n', '\n') : '';
}

/** The path for the declarations: where the file already is, or else where the compiler will find it. */
function placeIn(folder: string): string {
  const { files = [], folders = [] } = compilerInputs(folder) ?? {};
  const own = folders.filter((each) => each.startsWith(folder + sep) && existsSync(each));
  const home = folders.includes(folder) ? folder : (own[0] ?? folder);
  return files.find((file) => basename(file) === FILE && file.startsWith(folder + sep)) ?? join(home, FILE);
}

/** Advice for when the compiler does not read the file. It would then check nothing, and nothing else would say so. */
function adviceOn(file: string, name: string, folder: string): string {
  const inputs = compilerInputs(folder);
  if (!inputs) return ' The compiler reads it if tsconfig.json has no "include", or one that covers it.';
  return inputs.files.includes(file) ? '' : ` ${inputs.config} leaves it out: add "${name}" to its "include".`;
}
