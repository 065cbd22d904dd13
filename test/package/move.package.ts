// Runs the installed `piko move` on two apps, and expects the same answers before, after it and after --finish.
import { appendFileSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { places } from './support/places';
import { INSTALL_TIMEOUT, Project, tsconfig } from './support/project';
import { npx, run, whileServing } from './support/shell';

const project = new Project(places().tarball);
const LISTEN = "const server = app.listen(0, '127.0.0.1', () => console.log('port', server.address().port));";

beforeAll(() => project.installForMoving(), INSTALL_TIMEOUT);

const piko = (app, ...args) => run(app, npx('piko', ...args));

/** The status, headers and body that the app in `file` gives to each request. */
async function answersOf(app, file, requests) {
  const answers = [];
  const server = ['node', '-e', `const loaded = require('./${file}'), app = loaded.default ?? loaded; ${LISTEN}`];
  const visit = async (url) => {
    for (const [method, path, body] of requests) {
      const headers = { 'content-type': 'application/json' };
      const response = await fetch(url + path, { method, headers, body: JSON.stringify(body) });
      const { date: _date, ...others } = Object.fromEntries(response.headers);
      answers.push({ status: response.status, headers: others, body: await response.text() });
    }
  };
  // In production, an error page has no stack trace.
  await whileServing(app, server, visit, { NODE_ENV: 'production' });
  return answers;
}

it('moves an express-generator app', async () => {
  const app = project.app([]);
  await run(app, npx('express', '--view=ejs', '--force', '.'));
  const requests = ['/', '/users', '/nothing', '/app/user/index'].map((path) => ['GET', path]);
  const before = await answersOf(app, 'app.js', requests);
  expect(before.map(({ status }) => status)).toEqual([200, 200, 404, 404]);
  expect(before[0].body).toContain('Welcome to Express');

  expect(await piko(app, 'move', '--all')).toContain('2 routes: 2 rewritten, 0 kept, 0 left.');
  expect(await answersOf(app, 'app.js', requests)).toEqual(before);
  expect(await piko(app, 'compare', '--app', 'app.js')).toContain('Routes: 2 same, 0 different, 0 unproven.');

  expect(await piko(app, 'move', '--finish', '--all')).toContain('2 routes: 2 finished, 0 refused.');
  expect(await answersOf(app, 'app.js', requests)).toEqual(before);
  expect(await piko(app, 'routes', '--app', 'app.js')).toContain('0 not moved, 0 moved, 2 finished.');
  expect(readFileSync(join(app, 'routes/users.js'), 'utf8')).not.toContain('respond with a resource');
});

it('moves a TypeScript app, which compiles under strict at each step and runs from its output', async () => {
  const app = project.app(['apps/to-move'], {
    'package.json': { private: true },
    'tsconfig.json': { ...tsconfig({ outDir: 'dist', rootDir: 'src', noUnusedLocals: true }), include: ['src'] },
  });
  const requests = [
    ['GET', '/pets/1'],
    ['POST', '/pets', { name: 'Tom' }],
    ['POST', '/pets', {}],
    ['GET', '/pets/2'],
    ['GET', '/pets/9'],
    ['GET', '/pets/1/later'],
    ['GET', '/pets'],
  ];
  async function compiledAnswers() {
    rmSync(join(app, 'dist'), { recursive: true, force: true });
    await run(app, npx('tsc'));
    return answersOf(app, 'dist/app.js', requests);
  }
  const before = await compiledAnswers();
  expect(before.map(({ status }) => status)).toEqual([200, 201, 422, 200, 404, 200, 200]);

  expect(await piko(app, 'move', '--all')).toContain('4 routes: 3 rewritten, 1 kept, 0 left.');
  expect(await compiledAnswers()).toEqual(before);
  expect(await piko(app, 'compare', '--app', 'dist/app.js')).toContain('Routes: 3 same, 0 different, 1 unproven.');
  expect(await piko(app, 'types')).toBe('Wrote src/piko-handlers.d.ts.\n');
  await run(app, npx('tsc', '--noEmit'));

  expect(await piko(app, 'move', '--finish', '--all')).toContain('4 routes: 4 finished, 0 refused.');
  expect(await compiledAnswers()).toEqual(before);
  appendFileSync(join(app, 'src/routes/pets.ts'), "piko.action('app/pet/veiw');\n");
  await expect(run(app, npx('tsc', '--noEmit'))).rejects.toThrow(/app\/pet\/veiw/);
});
