import { copyFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';

const ROOT = join(__dirname, '../..');

/** Compiles the source into a package in this folder. A child process loads that much faster than it starts tsx. */
export function buildLibrary(folder) {
  const sources = readdirSync(join(ROOT, 'src'), { recursive: true }).filter((file) => file.endsWith('.ts'));
  buildSync({
    entryPoints: sources.map((file) => join(ROOT, 'src', file)),
    outdir: join(folder, 'dist'),
    format: 'cjs',
    platform: 'node',
    target: 'es2022',
  });
  copyFileSync(join(ROOT, 'package.json'), join(folder, 'package.json'));
}
