import { existsSync, mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, relative, resolve, sep } from 'node:path';
import { internalsOf, type AppInternals } from '../../boot/engine';
import { actionRoutesIn } from '../report/action-routes';
import { entriesOf } from '../report/entries';
import { declareHandlers, HEADER } from './handler-declarations';
import { loadExpressApp } from './load-app';
import { loadApplication } from './load-project';
import { compilerInputs } from './tsconfig';
import { UsageError } from './usage-error';

const FILE = 'piko-handlers.d.ts';

interface TypesOptions {
  app?: string;
  check?: boolean;
  config?: string;
  out?: string;
}

export async function types({ app, check, config, out }: TypesOptions, folder: string): Promise<string> {
  if (out !== undefined && !/\.d\.[cm]?ts$/.test(out))
    throw new UsageError(`--out takes a declaration file, as in: --out src/${FILE}`);
  if (app !== undefined && config !== undefined)
    throw new UsageError('give --app or --config, not both: an app brings its own layers.');
  const text = declareHandlers(await (app === undefined ? fromConfig(folder, config) : fromExpressApp(folder, app)));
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

async function fromConfig(folder: string, config: string | undefined): Promise<AppInternals> {
  const app = internalsOf(await loadApplication(folder, config));
  await app.boot();
  const { applyActionCalls } = require('./action-calls') as typeof import('./action-calls');
  applyActionCalls(app, folder);
  return app;
}

/** The application that an Express app mounts or takes actions from. */
async function fromExpressApp(folder: string, file: string): Promise<AppInternals> {
  const entries = await entriesOf(await loadExpressApp(folder, file));
  const found = [...entries, ...(await actionRoutesIn(entries))].map(({ piko }) => piko);
  const apps = [...new Set(found)].filter((app) => app?.actions);
  if (apps.length === 1) return apps[0]!;
  throw new UsageError(`${file} shows ${apps.length} Piko applications with actions. Name one with --config.`);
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
