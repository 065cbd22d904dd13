// A child process loads compiled files in about half the time that it takes with tsx.
import { copyFileSync, cpSync, readdirSync, symlinkSync } from 'node:fs';
import { basename, join } from 'node:path';
import { buildSync, stop } from 'esbuild';
import { folderWith } from './files';

const ROOT = join(__dirname, '../..');

// esbuild keeps a thread and a process for each test file that uses it.
afterAll(() => stop());

function compile(source, outdir) {
  const files = readdirSync(source, { recursive: true }).filter((file) => /(?<!\.d)\.ts$/.test(file));
  const entryPoints = files.map((file) => join(source, file));
  buildSync({ entryPoints, outdir, outbase: source, format: 'cjs', platform: 'node', target: 'es2022' });
}

/** Compiles the source into a package in this folder. */
export function buildLibrary(folder) {
  compile(join(ROOT, 'src'), join(folder, 'dist'));
  copyFileSync(join(ROOT, 'package.json'), join(folder, 'package.json'));
}

/** A temporary folder with the compiled package and its dependencies. */
export function compiledLibrary() {
  const folder = folderWith();
  symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'), 'junction');
  buildLibrary(folder);
  return folder;
}

/** A temporary folder with the compiled example. It is inside the package, so `piko-express` resolves to that. */
export function compiledExample() {
  const [source, folder] = [join(ROOT, 'example'), join(compiledLibrary(), 'example')];
  cpSync(source, folder, { recursive: true, filter: (file) => !file.endsWith('.ts') && basename(file) !== 'var' });
  compile(source, folder);
  return folder;
}
