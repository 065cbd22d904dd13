import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { project } from '../cli/project';
import { ANSWER, ROUTER, sources } from './sources';

const PETS = `${ROUTER}router.get('/', ${ANSWER});\nrouter.get('/:id', (req, res) => res.json({ id: req.params.id }));\nmodule.exports = router;\n`;
const APP =
  "const express = require('express');\nconst app = express();\napp.use('/pets', require('./routes/pets'));\nmodule.exports = app;\n";
const pets = (files = {}) => sources({ 'routes/pets.js': PETS, 'app.js': APP, ...files });
const CONTROLLER = 'modules/app/controllers/PetController.js';

describe('the output', () => {
  test('has a line for each route, the counts and the next commands', async () => {
    const { output, code } = await pets().move('routes/pets.js');
    expect(code).toBe(0);
    expect(output).toMatch(
      /^rewritten +GET \/ +routes\/pets.js:2 +app\/pet\/index\nrewritten +GET \/:id +routes\/pets.js:3/,
    );
    expect(output).toContain('2 routes: 2 rewritten, 0 kept, 0 left.');
    expect(output).toMatch(/npx piko compare --app app.js\n[^]*npx piko move --finish routes\/pets.js$/);
  });

  test('is JSON with --json', async () => {
    const route = { file: 'routes/pets.js', line: 3, method: 'GET', path: '/:id' };
    expect(await pets().json('routes/pets.js', 'get /:id')).toEqual({
      routes: [{ ...route, outcome: 'rewritten', handler: 'app/pet/view' }],
    });
  });

  test('with --dry-run is a patch that makes the same changes, and nothing is written', async () => {
    const [dry, real] = [pets(), pets()];
    dry.commit();
    const before = dry.snapshot();
    const { diff } = await dry.json('--all', '--dry-run');
    expect(dry.snapshot()).toEqual(before);
    dry.write('.git/move.patch', diff);
    dry.git('apply', '.git/move.patch');
    await real.move('--all');
    expect(dry.snapshot()).toEqual(real.snapshot());
  });

  test.each([true, false])('shows progress only on a terminal (%s)', async (isTTY) => {
    const was = process.stderr.isTTY;
    const write = jest.spyOn(process.stderr, 'write').mockReturnValue(true);
    process.stderr.isTTY = isTTY;
    await pets()
      .move('--all')
      .finally(() => (process.stderr.isTTY = was));
    const written = write.mock.calls.map(([text]) => text);
    write.mockRestore();
    expect([written[0], written.at(-1)]).toEqual(
      isTTY ? ['\r\x1b[KReading file 1 of 1', '\r\x1b[K'] : [undefined, undefined],
    );
  });
});

test.each([
  [[], /either a file or --all/],
  [['routes/cats.js'], /routes\/cats.js does not exist/],
  [['routes/pets.js', 'GET /:di'], /has no route "GET \/:di". Did you mean "GET \/:id"/],
  [['routes/pets.js', 'app.js'], /"app.js" is not a route/],
  [['--all', '--to', 'Pet'], /--to takes a module and a controller/],
  [['--all', '--finish', '--keep'], /takes neither/],
])('move %j says what is wrong', async (args, message) => {
  await expect(pets().move(...args)).rejects.toThrow(message);
});

test.each([[['--all']], [['--all', '--finish']]])('running %j twice changes nothing more', async (args) => {
  const { move, snapshot } = pets();
  if (args.length > 1) await move('--all');
  await move(...args);
  const once = snapshot();
  expect((await move(...args)).output).toMatch(/2 (moved|finished) already\.$/);
  expect(snapshot()).toEqual(once);
});

test('nothing is written when one file cannot be', async () => {
  const { move, snapshot } = pets({ 'modules/app': 'a file' });
  const before = snapshot();
  await expect(move('--all', '--to', 'app/pet')).rejects.toThrow(/nothing was changed/);
  expect(snapshot()).toEqual(before);
});

test('the files before one that cannot be written are restored', async () => {
  const { move, snapshot, folder } = pets();
  // This is the last file to be written.
  symlinkSync(join(folder, 'missing/file'), join(folder, 'piko.moves.json'));
  const before = snapshot();
  await expect(move('--all')).rejects.toThrow(/nothing was changed/);
  expect(snapshot()).toEqual(before);
});

test.each([
  ['edited', () => undefined],
  ['staged', (git) => git('add', '-A')],
  ['untracked', (git) => git('rm', '-q', '--cached', '-f', 'routes/pets.js')],
])('a file that is %s needs --force', async (_name, prepare) => {
  const { move, snapshot, commit, write, git, read } = pets();
  commit();
  write('routes/pets.js', `${PETS}// mine\n`);
  prepare(git);
  const before = snapshot();
  await expect(move('--all')).rejects.toThrow(/uncommitted changes:\n {2}routes\/pets.js\n.*--force/);
  expect(snapshot()).toEqual(before);
  await move('--all', '--force');
  expect(read('routes/pets.js')).toMatch(/piko\.action[^]*\/\/ mine/);
});

test('a file that does not parse is named with its line, and the others are moved', async () => {
  const { output, code } = await pets({ 'routes/bad.js': `${ROUTER}\nrouter.get('/', (req, res) => { ) });` }).move(
    '--all',
  );
  expect([code, output]).toEqual([1, expect.stringMatching(/routes\/bad.js:3 does not parse[^]*2 rewritten/)]);
});

test('node_modules and the files that git ignores are left alone', async () => {
  const { json, move, commit, read } = pets({
    '.gitignore': 'made/',
    'made/pets.js': PETS,
    'node_modules/a/pets.js': PETS,
  });
  commit();
  expect((await json('--all')).routes.map(({ file }) => file)).toEqual(['routes/pets.js', 'routes/pets.js']);
  await expect(move('made/pets.js')).rejects.toThrow(/ignored by git/);
  await expect(move('node_modules/a/pets.js')).rejects.toThrow(/node_modules/);
  expect([read('made/pets.js'), read('node_modules/a/pets.js')]).toEqual([PETS, PETS]);
});

test('it refuses to create a file that git would ignore', async () => {
  const { move, commit } = pets({ '.gitignore': 'modules/' });
  commit();
  await expect(move('--all')).rejects.toThrow(/git ignores modules\/app/);
});

test.each([
  [[], 'app/pet', CONTROLLER],
  [['--to', 'zoo/animal'], 'zoo/animal', 'modules/zoo/controllers/AnimalController.js'],
])('a later move joins the controller of a first one with %j', async (args, controller, file) => {
  const { json, move, read } = pets();
  await move('routes/pets.js', 'GET /', ...args);
  expect(read(file)).not.toContain('viewAction');
  expect((await json('routes/pets.js')).routes).toMatchObject([{ handler: `${controller}/view` }]);
  expect(read(file)).toMatch(/indexAction[^]*viewAction/);
  expect(read('routes/pets.js').match(/require\('..\/piko'\)/g)).toHaveLength(1);
});

test.each([
  ['a byte order mark and CRLF', (text) => Buffer.from(`\uFEFF${text.replaceAll('\n', '\r\n')}`)],
  ['Latin-1', (text) => Buffer.from(text, 'latin1')],
  ['no semicolons', (text) => Buffer.from(text.replaceAll(';', ''))],
])('a file with tabs and %s keeps its bytes and its style', async (_name, save) => {
  const file = (imports, handler) =>
    `${ROUTER}${imports}\nrouter.get('/', ${handler});  \n// café\nmodule.exports = router;`;
  const { moveAndFinish, read } = sources({
    'pets.js': save(file('', "(req, res) => {\n\tres.json({ name: 'é' });\n}")),
  });
  await moveAndFinish();
  const moved = file("const piko = require('./piko');\n", "piko.action('app/pet/index')");
  expect(read('pets.js', 'latin1')).toBe(save(moved).toString('latin1'));
  const action = save("\tindexAction() {\n\t\treturn { name: 'é' };\n\t}\n").toString('latin1');
  expect(read(CONTROLLER, 'latin1')).toContain(action.replace('\xEF\xBB\xBF', ''));
});

test("the project's Prettier formats new files, and the edited ones that were formatted", async () => {
  const { move, read } = pets({
    'routes/cats.js': `${ROUTER}router.get('/', ${ANSWER});\n`.replaceAll("'", '"'),
    // Jest cannot load the real one, which uses import().
    'node_modules/prettier/index.js': `exports.resolveConfig = async () => ({});
      exports.format = async (text) => text.replaceAll("'", '"').replace(/ +old: /, ' old:  ').replace(/:   /, ':  ');`,
  });
  await move('--all');
  expect(read(CONTROLLER)).toContain('require("piko-express")');
  expect(read('routes/cats.js')).toContain('old:  (req');
  expect(read('routes/pets.js')).toContain("router.get('/', piko.action('app/pet/index', { old: (req");
});

describe('with the library', () => {
  const ask = (app, ...paths) => `
    const server = require('${app}').listen(0, '127.0.0.1', async () => {
      for (const path of ${JSON.stringify(paths)})
        console.log(await (await fetch('http://127.0.0.1:' + server.address().port + path)).text());
      process.exit();
    });`;

  test('an app that has piko.config and pikoRouter() keeps one application', async () => {
    const app = APP.replace(
      'module.exports',
      "const { pikoRouter } = require('piko-express');\napp.use(pikoRouter());\n$&",
    );
    const { piko, node, read } = project({ 'routes/pets.js': PETS, 'app.js': app });
    await piko('make:module', 'blog');
    await piko('move', '--all');
    expect(read('app.js')).not.toContain('pikoRouter');
    const { stdout } = await node('-e', ask('./app', '/pets/7', '/blog', '/app/pet'));
    expect(stdout).toMatch(/^{"id":"7"}\n[^]*<h1>Blog<\/h1>[^]*Cannot GET \/app\/pet/);
  });

  test('a bundled app lists its controllers, and loads them no earlier than before', async () => {
    const route = (path, handler) =>
      `const router = require('express').Router();\n${handler.uses}\nrouter.get('${path}', ${handler.code});\nmodule.exports = router;\n`;
    const { piko, node, read } = project({
      'package.json': '{ "scripts": { "build": "esbuild app.js --bundle" } }',
      'health.js': route('/health', { uses: '', code: "(req, res) => res.send('ok')" }),
      'pay.js': route('/pay', {
        uses: "const { key } = require('./settings');",
        code: '(req, res) => res.json({ key })',
      }),
      'settings.js': 'exports.key = process.env.PAY_KEY;\n',
      'app.js': `const health = require('./health');
        process.env.PAY_KEY = 'set';
        module.exports = require('express')().use(health, require('./pay'));`,
    });
    await piko('move', 'health.js');
    await piko('move', 'pay.js');
    expect(read('modules/app/AppModule.js')).toContain("pay: () => require('./controllers/PayController'),");
    expect((await node('-e', ask('./app', '/health', '/pay'))).stdout).toBe('ok\n{"key":"set"}\n');
  });

  test.each(['src', 'apps/api/src'])('the other commands find piko.config in %s', async (home) => {
    const { piko, read } = project({ [`${home}/../package.json`]: '{}', [`${home}/routes/pets.js`]: PETS });
    await piko('move', '--all');
    expect((await piko('make:module', 'blog')).stdout).toContain(`Created ${home}/modules/blog/BlogModule.js`);
    expect(read(`${home}/piko.config.js`)).toContain('blog: BlogModule');
    const { stdout } = await piko('routes');
    expect(stdout).toContain('blog/default/index');
    expect(stdout).toContain('on Express routes: 2');
  });

  test('they ask which piko.config is meant when there are two', async () => {
    const { piko } = project({ 'a/piko.config.js': '', 'b/piko.config.js': '' });
    expect((await piko('routes')).stderr).toContain('more than one piko.config: a/piko.config.js, b/piko.config.js');
  });

  test.each([
    ['--version', false],
    ['make:controller', false],
    ['make:module', true],
  ])('whether piko %s loads the parser is %s', async (command, loads) => {
    const { folder, node } = project({ 'piko.config.js': 'module.exports = {};', 'modules/site/controllers/a': '' });
    const script = `
      require('piko-express');
      const index = Object.keys(require.cache).find((file) => /dist.index\\.js$/.test(file) && !file.includes('node_modules'));
      const args = ${JSON.stringify([command, command === 'make:module' ? 'blog' : 'site/post'])};
      require(index + '/../tools/cli/run').run(args, ${JSON.stringify(folder)}).then(() =>
        console.error(Object.keys(require.cache).some((file) => file.includes('@babel'))));`;
    expect((await node('-e', script)).stderr).toBe(`${loads}\n`);
  });
});

test('a route with a computed method is listed as left', async () => {
  const { json } = sources({
    'routes.js': `${ROUTER}for (const { verb, path, run } of table) router[verb](path, run);\n`,
  });
  expect((await json('--all')).routes).toMatchObject([
    { method: '[verb]', outcome: 'left', reason: expect.stringContaining('run time') },
  ]);
});

test('another application below the folder, with a piko.config of its own, is left alone', async () => {
  const other = "module.exports = require('piko-express').pikoRouter({ routes: {} });\n";
  const { json, read } = sources({
    'routes.js': `${ROUTER}router.get('/', ${ANSWER});\n`,
    'admin/piko.config.js': '',
    'admin/app.js': other,
  });
  expect((await json('routes.js')).routes).toMatchObject([{ outcome: 'rewritten' }]);
  expect(read('admin/app.js')).toBe(other);
});

test('a project on Jest 26 is told to upgrade', async () => {
  const { move } = sources({
    'package.json': '{ "devDependencies": { "jest": "^26.0.1" } }',
    'routes.js': `${ROUTER}router.get('/', ${ANSWER});\n`,
  });
  expect((await move('--all')).output).toContain('does not load under Jest 26');
});

test('pikoRouter() with options of its own stops the move', async () => {
  const { move } = pets({ 'server.js': 'app.use(pikoRouter({ modules: {} }));' });
  await expect(move('--all')).rejects.toThrow(/server.js calls pikoRouter\(\) with options of its own/);
});

test('a package keeps one piko.config, and each workspace gets its own', async () => {
  const files = { 'src/pets.js': PETS, 'cats.js': PETS, 'shop/package.json': '{}', 'shop/pets.js': PETS };
  const { move, snapshot } = sources(files);
  await move('src/pets.js');
  await move('--all');
  const configs = Object.keys(snapshot()).filter((file) => file.endsWith('piko.config.js'));
  expect(configs.sort()).toEqual(['shop/piko.config.js', 'src/piko.config.js']);
});
