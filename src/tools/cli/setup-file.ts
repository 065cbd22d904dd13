import { didYouMean } from '../../core/errors';
import { defaultExport, loadFile } from '../../core/load-file';
import type { CompareOptions } from '../compare/types';
import { stackOf } from '../report/express-stack';
import { existingFile } from './load-project';
import { UsageError } from './usage-error';

export interface Setup extends CompareOptions {
  /** A function that makes the app, or anything else that a file given to `--app` may export. */
  app?: unknown;
}

// A record, so that the compiler reports an option that is missing here.
const OPTIONS: Record<keyof Setup, true> = {
  app: true,
  db: true,
  headers: true,
  ignore: true,
  requests: true,
  reset: true,
  skip: true,
  state: true,
  users: true,
  writes: true,
};

/** The options that a `--setup` file exports: as an object, a promise, or a function that gives either. */
export async function loadSetup(folder: string, name: string): Promise<Setup> {
  const exported: unknown = await defaultExport(await loadFile(existingFile(folder, name)));
  // An Express app is a function too, and is a likely mistake here.
  const isFactory = typeof exported === 'function' && !stackOf(exported);
  const setup = isFactory ? await (exported as () => unknown)() : exported;
  if (typeof setup !== 'object' || setup === null || Array.isArray(setup) || Object.keys(setup).length === 0)
    throw new UsageError(`${name} must export the options by default, as in: export default { users, db }`);
  // A misspelt "db" or "skip" would otherwise go unnoticed.
  const unknown = Object.keys(setup).find((key) => !Object.hasOwn(OPTIONS, key));
  if (unknown !== undefined)
    throw new UsageError(`${name} has the unknown option "${unknown}".${didYouMean(unknown, Object.keys(OPTIONS))}`);
  for (const key of ['requests', 'ignore'] as const) {
    if (!Array.isArray((setup as Setup)[key] ?? [])) throw new UsageError(`"${key}" in ${name} must be a list.`);
  }
  return setup;
}
