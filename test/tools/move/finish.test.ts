import { ANSWER, ROUTER, sources } from './sources';

const ROUTES = `${ROUTER}const pets = require('./handlers');\n\nrouter.get('/', pets.list);\n`;
const HANDLERS = `exports.list = ${ANSWER};\n`;
const app = (files) => sources({ 'routes.js': ROUTES, 'handlers.js': HANDLERS, ...files });

test('no trace is left but piko.action()', async () => {
  const { moveAndFinish, snapshot } = app({
    'handlers.js': `const wrap = require('./wrap');\nconst db = require('./db');\n\n// Lists them.\nconst list = wrap(async (req, res) => res.json({ all: await db.all() }));\n\nmodule.exports = { list };\n`,
    'wrap.js': 'module.exports = (fn) => (req, res, next) => Promise.resolve(fn(req, res, next)).catch(next);\n',
    'db.js': 'exports.all = async () => [];\nexports.neverUsed = 1;\n',
  });
  await moveAndFinish();
  const files = snapshot();
  expect(files['routes.js']).toBe(
    `${ROUTER}const piko = require('./piko');\n\nrouter.get('/', piko.action('app/site/list'));\n`,
  );
  expect(['handlers.js', 'wrap.js', 'piko.moves.json'].filter((file) => file in files)).toEqual([]);
  expect(files['db.js']).toBe('exports.all = async () => [];\nexports.neverUsed = 1;\n');
});

test('a route that needed several lines only for its handler ends up on one', async () => {
  const { moveAndFinish, read } = sources({
    'routes.js': `${ROUTER}router.get('/', (req, res) =>\n  res.json({ ok: true }),\n);\n`,
  });
  await moveAndFinish();
  expect(read('routes.js')).toContain("router.get('/', piko.action('app/site/index'));\n");
});

test('an object that is handed on does not keep the handlers of its file', async () => {
  const guard = 'exports.guard = (req, res, next) => {\n  const options = { a: 1 };\n  next(check(options));\n};\n';
  const { moveAndFinish, read } = app({
    'routes.js': `${ROUTES}router.use(pets.guard);\n`,
    'handlers.js': `${HANDLERS}\n${guard}`,
  });
  await moveAndFinish();
  expect(read('handlers.js')).toBe(guard);
});

test.each([
  ['a test', "const { list } = require('../handlers');\ntest('a', () => list());"],
  ['a computed name', "const pets = require('../handlers');\npets[name]();"],
  ['a spy', "jest.spyOn(require('../handlers'), 'list');"],
  ['a mock', "jest.mock('../handlers');"],
  ['a dynamic import', "import('../handlers.js').then((pets) => pets.list());"],
  ['a default value', "const { list = other } = require('../handlers');\nlist();"],
  ['a variable that is assigned again', "let pets = require('../handlers');\nif (a) pets = b;\npets.list();"],
  [
    'a field that a method sets',
    "class A { set() { this.pets = require('../handlers'); } run() { this.pets.list(); } }",
  ],
  ['an index file that is handed on', "use(require('../index'));"],
  ["an alias of the test runner's", "require('@/handlers').list();"],
  ['a file that does not parse', "require('../handlers').list(;"],
])('a handler stays while %s uses it', async (_name, code) => {
  const { moveAndFinish, read } = app({ 'test/a.js': code, 'index.js': "exports.pets = require('./handlers');" });
  expect((await moveAndFinish()).output).toContain('1 finished');
  expect(read('handlers.js')).toBe(HANDLERS);
});

test('a handler stays while another member calls it through "this"', async () => {
  const handlers = `module.exports = {\n  list: ${ANSWER},\n  again(req, res) { this.list(req, res); },\n};\n`;
  const { moveAndFinish, read } = app({ 'handlers.js': handlers, 'job.js': "require('./handlers').again();" });
  await moveAndFinish();
  expect(read('handlers.js')).toBe(handlers);
});

test('an index file loses the line of a file that is deleted', async () => {
  const { moveAndFinish, snapshot } = sources({
    'routes.ts':
      "import { Router } from 'express';\nimport { list } from './handlers';\nconst router = Router();\nrouter.get('/', list);\n",
    'handlers/index.ts': "export * from './pets';\nexport * from './guard';\n",
    'handlers/pets.ts': `export const list = ${ANSWER};\n`,
    'handlers/guard.ts': 'export const guard = 1;\n',
  });
  await moveAndFinish();
  expect(snapshot()).not.toHaveProperty(['handlers/pets.ts']);
  expect(snapshot()['handlers/index.ts']).toBe("export * from './guard';\n");
});

test('a handler that has changed is refused, but a new comment or layout is no change', async () => {
  const { move, write, read } = app();
  await move('--all');
  write('handlers.js', HANDLERS.replace('true', 'false'));
  expect(await move('--finish', '--all')).toEqual({ code: 1, output: expect.stringMatching(/^refused .*has changed/) });
  expect(read('routes.js')).toContain('old: pets.list');
  write('handlers.js', HANDLERS.replace('=> ', '=>\n  /* Answers. */ '));
  expect(await move('--finish', '--all')).toMatchObject({ code: 0 });
  expect(read('routes.js')).not.toContain('old');
});

describe('a file that only an old handler loaded', () => {
  const PET = "module.exports = require('./db').define('Pet', {});";
  const uses = "const Pet = require('./pet');\nexports.list = (req, res) => res.json({ name: Pet.name });\n";
  const start = (code) => `require('./routes');\n${code}`;

  test.each([
    [
      'defines a model that is synced at the start',
      { 'handlers.js': uses, 'pet.js': PET, 'app.js': start('db.sync();') },
    ],
    [
      'defines a model that no action imports',
      { 'handlers.js': `const Pet = require('./pet');\n${HANDLERS}`, 'pet.js': PET },
    ],
    [
      'registers with a package',
      { 'handlers.js': uses, 'pet.js': "const passport = require('passport');\npassport.use(a);" },
    ],
    ['loads dotenv', { 'handlers.js': uses, 'pet.js': "require('dotenv').config();" }],
  ])('is still loaded with the routes if it %s', async (_name, files) => {
    const { moveAndFinish, read } = app(files);
    await moveAndFinish();
    expect(read('routes.js')).toContain("\nrequire('./pet');\n");
  });

  test.each([
    ['nothing reads the models at the start', start('')],
    ['the app loads it anyway', start("require('./pet');\ndb.sync();")],
  ])('is left to the controller if %s', async (_name, code) => {
    const { moveAndFinish, read } = app({ 'handlers.js': uses, 'pet.js': PET, 'app.js': code });
    await moveAndFinish();
    expect(read('routes.js')).not.toMatch(/old|\.\/pet/);
  });
});
