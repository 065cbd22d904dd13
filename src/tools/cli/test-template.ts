import { extname, join, relative, sep } from 'node:path';
import type { Dialect } from './dialect';
import { isInstalled } from './project-setup';
import type { TestRunner } from './test-runner';

/** The page that a new module serves. */
interface Subject {
  readonly home: string;
  readonly name: string;
  readonly path: string;
  readonly title: string;
  readonly configFile: string;
  /** Options that undo those of the configuration which would hide the page. */
  readonly overrides: readonly string[];
}

/** A module's first test. It needs no package that the project lacks, so it passes and compiles at once. */
export function testFile(
  dialect: Dialect,
  runner: TestRunner['name'],
  subject: Subject,
): [path: string, content: string] {
  const { home, name, path, title, configFile, overrides } = subject;
  const hasSupertest = ['supertest', ...(dialect.isTypeScript ? ['@types/supertest'] : [])].every((each) =>
    isInstalled(each, home),
  );
  const config = relative(home, configFile).slice(0, -extname(configFile).length).replaceAll(sep, '/');
  const line = (binding: string, specifier: string): string => dialect.importOf(binding, specifier);
  const imports = [
    ...(hasSupertest
      ? [line('request', 'supertest')]
      : [line('assert', 'node:assert/strict'), line('{ once }', 'node:events')]),
    ...(!hasSupertest && dialect.isTypeScript ? [line('type { AddressInfo }', 'node:net')] : []),
    line('{ createTestApp }', 'piko-express/testing'),
    line('config', dialect.specifier(config.startsWith('../') ? config : `./${config}`)),
  ];
  // Vitest itself can only be imported, but it gives the project's own copy of a CommonJS file only to `require`.
  const isMixed = runner === 'vitest' && !dialect.usesImport;
  if (isMixed) imports.unshift(CREATE_REQUIRE);
  else if (runner !== 'jest') imports.unshift(line('{ test }', runner));
  else if (dialect.isTypeScript) imports.unshift(line('{ test }', '@jest/globals'));

  const heading = `/<h1>${title}<\\/h1>/`;
  const check = hasSupertest
    ? `await request(app).get('${path}').expect(200, ${heading});`
    : `const server = app.listen(0, '127.0.0.1');
  try {
    await once(server, 'listening');
    const { port } = server.address()${dialect.isTypeScript ? ' as AddressInfo' : ''};
    const response = await fetch(\`http://127.0.0.1:\${port}${path}\`);
    assert.match(await response.text(), ${heading});
  } finally {
    server.close();
  }`;
  const content = `${imports.join('\n')}

test('GET ${path} shows its page', async () => {
  const app = await createTestApp(${overrides.length > 0 ? `{ ...config, ${overrides.join(', ')} }` : 'config'});
  ${check}
});
`;
  return [join(home, `${name}.test${isMixed ? '.mjs' : dialect.extension}`), content];
}

const CREATE_REQUIRE = `import { createRequire } from 'node:module';
import { test } from 'vitest';

// Under Vitest, an import of a CommonJS file would make a second copy of it.
const require = createRequire(import.meta.url);`;
