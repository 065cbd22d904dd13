import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import vm from 'node:vm';

/** Jest's own `require` has no extensions. The variable alone would also match a process that a test has started. */
export function underJest(): boolean {
  return 'JEST_WORKER_ID' in process.env && !('.js' in (require.extensions ?? {}));
}

/** Without `--experimental-vm-modules`, Jest throws on every `import()`. */
export function jestCanImport(): boolean {
  return 'SyntheticModule' in vm;
}

/** `vi` works where this global is. `process.env.VITEST` would also match a process that a test has started. */
export function underVitest(): boolean {
  return '__vitest_mocker__' in globalThis;
}

type Entry = string | { import?: Entry; default: Entry };

/** Vitest leaves a library's own `import()` to Node, which would refuse TypeScript or make a second copy. */
export async function importWithVitest(file: string): Promise<unknown> {
  // The project's Vitest. `require.resolve('vitest')` would give a file that only throws.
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
