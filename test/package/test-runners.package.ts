import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { oneCopyFiles } from './support/one-copy';
import { places } from './support/places';
import { INSTALL_TIMEOUT, Project } from './support/project';
import { npx, ROOT, run, start } from './support/shell';

const project = new Project(places().tarball);
beforeAll(project.installWithTestRunners, INSTALL_TIMEOUT);

it.each([
  ['Jest', npx('jest', 'jest.test.js'), /Tests: +1 passed, 1 total/],
  ['Vitest', npx('vitest', 'run', 'vitest.test.mjs'), /Tests +1 passed \(1\)/],
  ['node:test', ['node', '--test', '--test-reporter=tap', 'node.test.mjs'], /^# pass 1$/m],
])('piko-express/testing works under %s', async (_name, command, summary) => {
  const { status, output } = await start(project.app(['apps/compare'], { 'package.json': {} }), command).ended;
  expect(output).toMatch(summary);
  expect(status).toBe(0);
});

const TWO_PASSED = {
  jest: /Tests: +2 passed, 2 total/,
  vitest: /Tests +2 passed \(2\)/,
  'node:test': /^(#|ℹ) pass 2$/m,
};

const initialised = project.app([]);
beforeAll(() => run(initialised, npx('tsc', '--init')));

/** A new project that has this runner. TypeScript is as `tsc --init` leaves it. */
async function newProject(runner, type, extension) {
  const devDependencies = runner === 'node:test' ? {} : { [runner]: '*' };
  const app = project.app([], { 'package.json': { type, devDependencies } });
  symlinkSync(join(project.folder, 'node_modules'), join(app, 'node_modules'));
  if (extension === 'ts') cpSync(join(initialised, 'tsconfig.json'), join(app, 'tsconfig.json'));
  return app;
}

describe.each(Object.keys(TWO_PASSED))('under %s', (runner) => {
  it.concurrent.each([
    ['js', 'commonjs'],
    ['js', 'module'],
    ['ts', 'commonjs'],
    ['ts', 'module'],
  ])("make:module's test passes in %s of type %s, with one copy of each file", async (extension, type) => {
    const app = await newProject(runner, type, extension);
    const said = await run(app, ['node_modules/.bin/piko', 'make:module', 'blog']);
    expect(said).not.toContain('npm install');
    if (said.includes('Set "verbatimModuleSyntax": false')) {
      const file = join(app, 'tsconfig.json');
      writeFileSync(file, readFileSync(file, 'utf8').replace(/(?<="verbatimModuleSyntax": )true/, 'false'));
    }
    // Compiling is slow, and the runner has no bearing on how an ES module names its files.
    if (extension === 'ts' && (type === 'commonjs' || runner === 'vitest'))
      await run(app, ['node_modules/.bin/tsc', '--noEmit']);

    const files = oneCopyFiles(runner, type === 'module', extension);
    for (const [name, content] of Object.entries(files)) {
      mkdirSync(dirname(join(app, name)), { recursive: true });
      writeFileSync(join(app, name), content);
    }
    const command = /^Run its test with: (.+)$/m.exec(said)[1].split(' ');
    const { status, output } = await start(app, [...command, Object.keys(files).at(-1)]).ended;
    expect(output).toMatch(TWO_PASSED[runner]);
    expect(status).toBe(0);
  });
});

it('the example that opens docs/testing.md passes', async () => {
  const [, example] = /```js\n([^]*?)```/.exec(readFileSync(join(ROOT, 'docs/testing.md'), 'utf8'));
  const app = project.app([], { 'package.json': { type: 'module' }, 'blog.test.js': example });
  await run(app, npx('piko', 'make:module', 'blog'));
  expect(await run(app, ['node', '--test'])).toMatch(TWO_PASSED['node:test']);
});

it('the main entry does not load piko-express/testing', async () => {
  const source = (entry) => `require('${entry}'); require.resolve('piko-express/testing') in require.cache`;
  const loads = (entry) => run(project.folder, ['node', '--print', source(entry)]);
  expect([await loads('piko-express'), await loads('piko-express/testing')]).toEqual(['false\n', 'true\n']);
});
