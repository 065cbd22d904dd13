import { readdirSync } from 'node:fs';
import { join, relative, sep } from 'node:path';
import { findConfigFile } from '../../express/config-file';
import { UsageError } from './usage-error';

/** As deep as `apps/api/src`. */
const MAX_DEPTH = 3;
const NOT_THE_APP = /^(\..*|node_modules|dist|build|out|coverage|examples?|fixtures|tests?|__tests__)$/;

/** The `piko.config` of a folder, else the one below it, since `piko move` may put it in `src/` or in a workspace. */
export function findProjectConfig(folder: string): string | undefined {
  const files = configFilesIn(folder);
  if (files.length <= 1) return files[0];
  const names = files.map((file) => relative(folder, file).replaceAll(sep, '/')).join(', ');
  throw new UsageError(`there is more than one piko.config: ${names}. Run this in the folder of the one you mean.`);
}

/** It does not look below a folder that has one. */
export function configFilesIn(folder: string, depth = MAX_DEPTH): string[] {
  const own = findConfigFile(folder, true);
  if (own || depth === 0) return own ? [own] : [];
  return subfoldersOf(folder).flatMap((each) => configFilesIn(each, depth - 1));
}

function subfoldersOf(folder: string): string[] {
  try {
    return readdirSync(folder, { withFileTypes: true })
      .filter((entry) => entry.isDirectory() && !NOT_THE_APP.test(entry.name))
      .map(({ name }) => join(folder, name));
  } catch {
    // A folder that may not be read, such as a database's, has no configuration of this user's.
    return [];
  }
}
