import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { project } from './project';

const ESM = { 'package.json': '{ "type": "module" }' };
const page = (title) => [200, expect.stringContaining(`<h1>${title}</h1>`)];

test.each([
  ['an empty folder', {}, 'js', 'require('],
  ['an ES module project', ESM, 'js', 'import {'],
  ['a TypeScript project', { 'tsconfig.json': '{}' }, 'ts', 'import {'],
  ['a TypeScript project of ES modules', { ...ESM, 'tsconfig.json': '{}' }, 'ts', 'import {'],
  ['a project with piko.config.mjs', { 'piko.config.mjs': 'export default {};' }, 'mjs', 'import {'],
  [
    'an ES module project with piko.config.cjs',
    { ...ESM, 'piko.config.cjs': 'module.exports = {};' },
    'cjs',
    'require(',
  ],
])('in %s, what is made is served', async (_name, files, extension, importing) => {
  const { piko, get, read } = project(files);
  await piko('make:module', 'blog');
  expect((await piko('make:module', 'web-shop')).stdout).toContain(`Registered it in piko.config.${extension}`);
  await piko('make:controller', 'blog/post-comment');
  expect(read(`modules/blog/controllers/PostCommentController.${extension}`)).toContain(importing);
  expect(await get('/blog', '/web-shop', '/blog/post-comment')).toEqual(['Blog', 'WebShop', 'PostComment'].map(page));
});

test('registering keeps every byte of the configuration, and its line ends', async () => {
  const head = "\xEF\xBB\xBF// caf\xE9 modules: {\r\n'use strict';\r\n";
  const { piko, read } = project({
    'piko.config.js': Buffer.from(
      `${head}module.exports = {\r\n\tmodules: {\r\n\t\tsite: Site,\r\n\t},\r\n};`,
      'latin1',
    ),
  });
  await piko('make:module', 'blog');
  expect(read('piko.config.js', 'latin1')).toBe(
    `${head}const BlogModule = require('./modules/blog/BlogModule');\r\n` +
      'module.exports = {\r\n\tmodules: {\r\n\t\tblog: BlogModule,\r\n\t\tsite: Site,\r\n\t},\r\n};',
  );
});

test.each([
  'module.exports = { modules };',
  'module.exports = { ...shared };',
  'module.exports = makeConfig();',
  'module.exports = { components: { tool: { modules: {} } } };',
  "module.exports = { 'modules': {} };",
  'module.exports = { modules: { blog: Other } };',
])('it prints the line to add rather than guess in: %s', async (config) => {
  const { piko, read } = project({ 'piko.config.js': config });
  const { stdout } = await piko('make:module', 'blog');
  expect(stdout).toContain("blog: require('./modules/blog/BlogModule'),");
  expect(read('piko.config.js')).toBe(config);
});

test('a module works when the configuration has another basePath', async () => {
  const { piko, get } = project({ 'piko.config.js': "module.exports = { basePath: __dirname + '/src' };" });
  await piko('make:module', 'blog');
  expect(await get('/blog')).toEqual([page('Blog')]);
});

test('a controller goes where its module really is', async () => {
  const config =
    "module.exports = { modules: { blog: { class: require('piko-express').Module, basePath: 'lib/b' } } };";
  const { piko, get } = project({ 'piko.config.js': config });
  expect((await piko('make:controller', 'blog/post')).stdout).toContain('lib/b/controllers/PostController.js');
  expect(await get('/blog/post')).toEqual([page('Post')]);
  expect((await piko('make:controller', 'blgo/post')).stderr).toMatch(/"blog"\? Create it with: piko make:module blgo/);
});

test('a submodule is made inside its parent, with the line for that parent', async () => {
  const { piko } = project();
  await piko('make:module', 'blog');
  expect((await piko('make:module', 'blog/admin')).stdout).toMatch(
    /Created modules\/blog\/modules\/admin\/AdminModule.js[^]*module "blog":\n {2}admin: require\('.\/modules\/admin\//,
  );
});

test.each([
  [['make:module', 'blog'], 'modules/blog/views/default/index.ejs', 'modules/blog/BlogModule.js'],
  [['make:controller', 'blog/post'], 'modules/blog/controllers/post-controller.js', 'modules/blog/views'],
])('%j writes nothing when %s exists', async (args, file, unwritten) => {
  const { piko, read, folder } = project({ [file]: 'mine' });
  expect(await piko(...args)).toMatchObject({ status: 1, stderr: expect.stringContaining(`${file} already exists`) });
  expect([read(file), existsSync(join(folder, unwritten))]).toEqual(['mine', false]);
});

test.each([
  [['make:modul', 'blog'], /Did you mean "make:module"/],
  [['make:module'], /give one name, as in: piko make:module blog/],
  [['make:module', 'MyBlog'], /Use "my-blog"/],
  [['make:module', '../out'], /is not an id/],
  [['make:controller', 'post'], /piko make:controller blog\/post/],
  [['make:controller', 'blog/post'], /Create it with: piko make:module blog/],
  [['routes'], /has no piko.config.*piko make:module/],
  [['routes', '--jsno'], /Unknown option '--jsno'.*--help/],
  [['routes', '--app', 'app'], /there is no file/],
])('piko %j says what to do', async (args, message) => {
  expect(await project().piko(...args)).toEqual({ status: 1, stdout: '', stderr: expect.stringMatching(message) });
});

test('--help names every command', async () => {
  const { status, stdout } = await project().piko('--help');
  expect([status, stdout]).toEqual([0, expect.stringMatching(/make:module[^]*make:controller[^]*routes[^]*--app/)]);
});

test('a controller is served under an id that its class name cannot spell', async () => {
  const { piko, get } = project();
  await piko('make:module', 'blog');
  await piko('make:controller', 'blog/a-b-test');
  expect(await get('/blog/a-b-test')).toEqual([page('ABTest')]);
});

test("a submodule is not registered at the top when its parent's folder is the project's", async () => {
  const config = "module.exports = { modules: { site: { class: require('piko-express').Module, basePath: '@app' } } };";
  const { piko, read } = project({ 'piko.config.js': config });
  expect((await piko('make:module', 'site/admin')).stdout).toContain('"modules" in the module "site"');
  expect(read('piko.config.js')).toBe(config);
});

test('the import does not come between the configuration and its @type', async () => {
  const typed = "/** @type {import('piko-express').ModularConfig} */\nmodule.exports = {";
  const { piko, read } = project({ 'piko.config.js': `/** Licence */\n${typed}};` });
  await piko('make:module', 'blog');
  expect(read('piko.config.js')).toContain(
    `/** Licence */\nconst BlogModule = require('./modules/blog/BlogModule');\n${typed}`,
  );
});

const REQUIRE = "const BlogModule = require('./modules/blog/BlogModule');\n";
const IMPORT = "import BlogModule from './modules/blog/BlogModule.js';\n";

test.each([
  ["require('dotenv').config(); // first\n", REQUIRE, '\n/** The site. */\nmodule.exports = {'],
  ["const dotenv = require('dotenv')\ndotenv.config({\npath: '.env'\n})\n", REQUIRE, 'module.exports = {'],
  ["if (isLocal) {\n  require('dotenv').config();\n}\n", REQUIRE, 'const port = 1;\nmodule.exports = {'],
  ["require('dotenv').config(); ", REQUIRE, 'module.exports = {'],
  ['process.loadEnvFile();\n', REQUIRE, 'module.exports = {'],
  ["// Mine\nimport 'dotenv/config'\n", IMPORT, 'export default {'],
  ["import './env.js';\nimport {\n  a,\n} from\n  'a';\n", IMPORT, '\nconst b = `\nc`;\nexport default {'],
])('the import goes below %j', async (head, line, tail) => {
  const { piko, read } = project({ 'piko.config.js': `${head}${tail}};` });
  await piko('make:module', 'blog');
  expect(read('piko.config.js')).toBe(`${head}${line}${tail} modules: { blog: BlogModule }, };`);
});

test('a configuration that uses import, with no "type", gets files that do', async () => {
  // Node alone warns of such a project.
  const files = { 'package.json': '{}', 'piko.config.js': 'export default {};' };
  const { piko, read, get } = project(files, { withTsx: true });
  await piko('make:module', 'blog');
  expect(read('modules/blog/BlogModule.js')).toMatch(/^import /);
  expect(await get('/blog')).toEqual([page('Blog')]);
});

test.each([
  ['{}', {}],
  ["{ baseUri: '/site', implicitRoutes: false, when: () => false }", {}],
  ['{}', ESM],
])('the test passes without supertest, with the configuration %s in %j', async (config, files) => {
  const exporting = files === ESM ? 'export default' : 'module.exports =';
  const { piko, node } = project({ ...files, 'piko.config.js': `${exporting} ${config};` });
  const { stdout } = await piko('make:module', 'web-shop');
  expect(stdout).toContain('Run its test with: node --test modules/web-shop/WebShopModule.test.js');
  const result = await node('--test', '--test-reporter=tap', 'modules/web-shop/WebShopModule.test.js');
  expect(result).toMatchObject({ status: 0, stdout: expect.stringMatching(/^ok 1 - GET \/web-shop/m) });
});

const VERBATIM = '{ /* "a" */ "compilerOptions": { "module": "nodenext", "verbatimModuleSyntax": true, }, }';
const JEST = { 'package.json': '{ "devDependencies": { "jest": "*" } }', 'tsconfig.json': '{}' };

test.each([
  [/Set "verbatimModuleSyntax": false/, { 'tsconfig.json': VERBATIM }],
  [/Set "verbatimModuleSyntax": false/, { 'tsconfig.json': '{ "extends": "./base" }', 'base.json': VERBATIM }],
  [/Set "rootDir": "\."/, { 'tsconfig.json': '{ "compilerOptions": { "rootDir": "src" } }' }],
  [/--save-dev tsx @types\/express\n/, { 'tsconfig.json': '{}' }],
  [/Created jest.config.json[^]*--save-dev ts-jest/, JEST],
  [/in jest.config.js:\n {2}"transform"/, { ...JEST, 'jest.config.js': '// preset: undefined,\nmodule.exports = {};' }],
  [/Set "type": "module"/, { 'package.json': JEST['package.json'], 'piko.config.js': 'export default {};' }],
  [/npx vitest run/, { 'package.json': '{ "scripts": { "test": "vitest" }, "devDependencies": { "jest": "*" } }' }],
])('make:module says %s', async (advice, files) => {
  expect((await project(files).piko('make:module', 'blog')).stdout).toMatch(advice);
});

test('make:module says nothing of a project that is set up', async () => {
  const { piko } = project({
    'package.json': '{ "type": "module", "scripts": { "test": "jest" } }',
    'tsconfig.json': VERBATIM,
    'jest.config.js': "export default { preset: 'ts-jest/presets/default-esm', moduleNameMapper: {} };",
    'node_modules/@types/express/index.d.ts': '',
  });
  expect((await piko('make:module', 'blog')).stdout).not.toMatch(/Set |Add |Install |jest\.config/);
});
