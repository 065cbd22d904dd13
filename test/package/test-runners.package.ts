import { places } from './support/places';
import { INSTALL_TIMEOUT, Project } from './support/project';
import { npx, run, start } from './support/shell';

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

it('the main entry does not load piko-express/testing', async () => {
  const source = (entry) => `require('${entry}'); require.resolve('piko-express/testing') in require.cache`;
  const loads = (entry) => run(project.folder, ['node', '--print', source(entry)]);
  expect([await loads('piko-express'), await loads('piko-express/testing')]).toEqual(['false\n', 'true\n']);
});
