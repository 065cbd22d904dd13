import { basename, dirname, join, relative, sep } from 'node:path';
import { createFilesMatcher, getTsconfig } from 'get-tsconfig';
import { manifestOf } from '../../core/module-system';
import { packageFolderOf } from '../source/package-folder';
import type { Project } from '../source/project';

/** Groups routes by the folder of their `piko.js`, `piko.config` and `modules/`. A repository may hold several apps. */
export function byHome<Route extends { file: string }>(
  project: Project,
  routes: readonly Route[],
): Map<string, Route[]> {
  const configured = project.files.filter((each) => /^piko\.config\.[cm]?[jt]s$/.test(basename(each))).map(dirname);
  const homeOf = (file: string): string => existingHome(project, configured, file) ?? newHome(project, file);
  const homes = new Map(Array.from(new Set(routes.map(({ file }) => file)), (file) => [file, homeOf(file)]));
  const all = new Set(homes.values());
  const groups = new Map<string, Route[]>();
  for (const route of routes) {
    const own = homes.get(route.file)!;
    // One package gets one home, also when its routes are both in `src/` and beside it.
    const joinsOuter = basename(own) === 'src' && all.has(dirname(own)) && !configured.includes(own);
    const home = joinsOuter ? dirname(own) : own;
    (groups.get(home) ?? groups.set(home, []).get(home)!).push(route);
  }
  return groups;
}

/** The nearest folder above the file that has a `piko.config`, else its package's `src/` if that has one. */
function existingHome(project: Project, configured: readonly string[], file: string): string | undefined {
  const above = configured.filter((folder) => file.startsWith(folder + sep)).sort((a, b) => b.length - a.length);
  const src = join(packageFolderOf(file, project.folder), 'src');
  return above[0] ?? (configured.includes(src) ? src : undefined);
}

function newHome(project: Project, file: string): string {
  const root = packageFolderOf(file, project.folder);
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

/** A bundler leaves no `controllers/` folder to look in at run time, so the module has to import its controllers. */
export function isBundled(home: string): boolean {
  const scripts = Object.values(manifestOf(home).scripts ?? {});
  return scripts.some((script) =>
    /\b(tsup|tsdown|ncc|pkgroll|serverless|bun build)\b|\besbuild\b.*--bundle|\b(webpack|rollup)\b/.test(script),
  );
}

/** Takes a path below the project's folder. */
export function isTestFile(shown: string): boolean {
  return /(^|\/)(__tests__|__mocks__|tests?|spec|e2e|cypress)\/|\.(test|spec|e2e-spec)\.\w+$/.test(shown);
}
