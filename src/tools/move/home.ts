import { existsSync } from 'node:fs';
import { basename, dirname, join, relative, sep } from 'node:path';
import { createFilesMatcher, getTsconfig } from 'get-tsconfig';
import { manifestOf } from '../../core/module-system';
import type { Project } from '../source/project';

/** The folder of `piko.js`, `piko.config` and `modules/` for a routes file. If they exist, it is where they are. */
export function homeFor(project: Project, file: string): string {
  const root = packageFolderOf(file, project.folder);
  const existing = project.files
    .filter((each) => /^piko\.config\.[cm]?[jt]s$/.test(basename(each)))
    .map(dirname)
    .filter((folder) => file.startsWith(folder + sep));
  if (existing.length > 0) return existing.toSorted((a, b) => b.length - a.length)[0]!;
  const [first, ...rest] = relative(root, file).split(sep);
  const top = join(root, first!);
  if (rest.length === 0) return root;
  if (first === 'src') return top;
  const config = /\.[cm]?tsx?$/.test(file) ? getTsconfig(dirname(file)) : null;
  if (!config) return root;
  // A file outside the compiler's inputs would not be compiled, and one beside them would change the output's layout.
  const isInput = createFilesMatcher(config);
  const hasOtherInputs = project.files.some((each) => !each.startsWith(top + sep) && isInput(each));
  return hasOtherInputs && isInput(join(root, 'modules', 'file.ts')) ? root : top;
}

/** The nearest folder with a package.json, but none above `limit`. */
export function packageFolderOf(file: string, limit: string): string {
  const folder = dirname(file);
  return folder.length <= limit.length || existsSync(join(folder, 'package.json'))
    ? folder
    : packageFolderOf(folder, limit);
}

/** A bundler leaves no `controllers/` folder to look in at run time, so the module has to import its controllers. */
export function isBundled(home: string): boolean {
  const scripts = Object.values(manifestOf(home).scripts ?? {});
  return scripts.some((script) =>
    /\b(tsup|tsdown|ncc|pkgroll|serverless|bun build)\b|\besbuild\b.*--bundle|\b(webpack|rollup)\b/.test(script),
  );
}
