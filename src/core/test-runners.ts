import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import vm from 'node:vm';

/**
 * Whether Jest is running this code, which shows in its `require` having no extensions. `JEST_WORKER_ID` alone would
 * also match a process that a test has started.
 */
export function underJest(): boolean {
  return 'JEST_WORKER_ID' in process.env && !('.js' in (require.extensions ?? {}));
}

/** Whether Jest supports `import()`. Without `--experimental-vm-modules`, it throws on every one. */
export function jestCanImport(): boolean {
  return 'SyntheticModule' in vm;
}

/**
 * Whether Vitest is running this code, so that `vi` works. `process.env.VITEST` would also match a process that a test
 * has started.
 */
export function underVitest(): boolean {
  return '__vitest_mocker__' in globalThis;
}

type Entry = string | { import?: Entry; default: Entry };

/**
 * Imports a file through Vitest. Vitest leaves a library's own `import()` to Node, which would refuse TypeScript or
 * load a second copy.
 */
export async function importWithVitest(file: string): Promise<unknown> {
  // Finds the project's Vitest by its manifest. `require.resolve('vitest')` would give a file that only throws.
  const manifest = require.resolve('vitest/package.json', { paths: [dirname(file), process.cwd()] });
  let entry = (JSON.parse(readFileSync(manifest, 'utf8')) as { exports: { '.': Entry } }).exports['.'];
  while (typeof entry !== 'string') entry = entry.import ?? entry.default;
  const { vi } = (await import(pathToFileURL(join(dirname(manifest), entry)).href)) as {
    vi: { importActual(path: string): Promise<unknown> };
  };
  return vi.importActual(file).catch((error: Error) => {
    // Vite 8 leaves standard decorators as they are, and Node's complaint names no file.
    if (error.name === 'SyntaxError')
      error.message += ` in ${file} or its imports. For decorators, set "experimentalDecorators" in tsconfig.json.`;
    throw error;
  });
}
