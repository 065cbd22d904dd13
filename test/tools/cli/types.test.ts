import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { project } from './project';

const ROOT = join(__dirname, '../../..');
const FILE = 'piko-handlers.d.ts';
const fixture = (name) => readFileSync(join(ROOT, 'test/fixtures/typed', name), 'utf8');
const typescript = {
  'node_modules/typescript/index.js': `module.exports = require(${JSON.stringify(require.resolve('typescript'))});`,
};
const configOf = (actions, options = '') => `
  const { Controller, Module } = require('piko-express');
  class PostController extends Controller { ${actions.map((name) => `${name}Action() {}`).join(' ')} }
  module.exports = {
    modules: { blog: { class: Module, controllerMap: { post: PostController } } },
    routes: { '/post/:id': 'blog/post/view' },
    ${options}
  };`;

describe('with the file', () => {
  let written, service, host, folder;
  let draft = '';

  beforeAll(async () => {
    const app = project({ 'piko.config.ts': fixture('piko.config.ts'), 'uses.ts': fixture('uses.ts') });
    await app.piko('types');
    folder = app.folder;
    written = app.read(FILE);
    const { config } = ts.readConfigFile(join(ROOT, 'tsconfig.json'), ts.sys.readFile);
    const { options } = ts.parseJsonConfigFileContent(config, ts.sys, ROOT);
    const paths = { ...options.paths, express: ['./node_modules/@types/express'] };
    const read = (file) => (file.endsWith('/draft.ts') ? draft : ts.sys.readFile(file));
    host = {
      ...ts.sys,
      useCaseSensitiveFileNames: () => true,
      getNewLine: () => '\n',
      getCanonicalFileName: (file) => file,
      getCompilationSettings: () => ({ ...options, paths, rootDir: undefined }),
      getDefaultLibFileName: ts.getDefaultLibFilePath,
      getScriptFileNames: () => [FILE, 'piko.config.ts', 'uses.ts', 'draft.ts'].map((name) => join(folder, name)),
      getScriptVersion: (file) => (file.endsWith('/draft.ts') ? draft : ''),
      getScriptSnapshot: (file) => ts.ScriptSnapshot.fromString(read(file) ?? ''),
    };
    service = ts.createLanguageService(host);
  });

  it('each name of each action has the parameters of its paths, in a stable order', () => {
    expect(written.match(/'blog.*/g)).toEqual([
      "'blog': [];",
      "'blog/cart/:action': [];",
      "'blog/cart/add-item': ['shop'];",
      "'blog/default': [];",
      "'blog/default/index': [];",
      "'blog/post': ['page'] | [];",
      "'blog/post/edit': ['id'];",
      "'blog/post/file': ['path'];",
      "'blog/post/index': ['page'] | [];",
      "'blog/post/view': ['id'] | ['year', 'slug'];",
      "'blog/tag/options': [];",
      "'blog/tag/view': ['id'];",
    ]);
  });

  it.each(['piko.config.ts', 'uses.ts'])('%s has the errors that it expects, and no other', (name) => {
    expect(ts.formatDiagnostics(service.getSemanticDiagnostics(join(folder, name)), host)).toBe('');
  });

  const handlers = ['blog', 'blog/post/view', 'blog/cart/add-item'];

  it.each([
    ["controller.getUrl('|')", handlers],
    ["controller.getUrl('blog/p|', { id: 1 })", handlers],
    ["controller.getUrl('blog|')", handlers],
    ["view.getUrl('|')", handlers],
    ["router.getUrl('|')", handlers],
    ["controller.forward('|')", handlers],
    ["router.addRoute('/', '|')", handlers],
    ["defineConfig({ routes: { '/': '|' } })", handlers],
    ["defineConfig({ routes: { '/': [() => {}, '|'] } })", handlers],
    ["controller.getUrl('blog/post/view', { | })", ['id', 'year', 'slug']],
    ["controller.getUrl('blog/post', { | })", ['page']],
    ["controller.forward('blog/post/edit', { | })", ['id']],
    ['defineConfig({ components: { user: { class: User, | } } })', ['checkAccess', 'loginUrl']],
  ])('the editor completes %s', (code, names) => {
    const text = `
      import { defineConfig, Controller, Router, View } from 'piko-express';
      import { User } from 'piko-express/user';
      declare const controller: Controller, router: Router, view: View;
      ${code}`;
    draft = text.replace('|', '');
    const offered = service.getCompletionsAtPosition(join(folder, 'draft.ts'), text.indexOf('|'), {});
    expect(offered?.entries.map(({ name }) => name)).toEqual(expect.arrayContaining(names));
  });
});

test('--check fails until the file has a new action, and writes nothing', async () => {
  const { piko, folder, read } = project({ 'piko.config.js': configOf(['view']) });
  expect(await piko('types', '--check')).toMatchObject({ status: 1, stderr: expect.stringContaining('is missing') });
  expect(existsSync(join(folder, FILE))).toBe(false);
  await piko('types');
  writeFileSync(join(folder, FILE), read(FILE).replaceAll('\n', '\r\n'));
  expect(await piko('types', '--check')).toMatchObject({ status: 0 });
  writeFileSync(join(folder, 'piko.config.js'), configOf(['view', 'edit']));
  expect(await piko('types', '--check')).toMatchObject({ status: 1, stderr: expect.stringContaining('is stale') });
  await piko('types');
  expect(read(FILE)).toContain("'blog/post/edit': [];");
});

test('an action that has an implicit path too needs no parameter', async () => {
  const { piko, read } = project({ 'piko.config.js': configOf(['view'], 'implicitRoutes: true') });
  await piko('types');
  expect(read(FILE)).toContain("'blog/post/view': ['id'] | [];");
});

test.each([
  [{}, `Wrote ${FILE}.\n`],
  [{ extends: './base.json' }, `Wrote src/${FILE}.\n`],
  [{ files: ['src/app.ts'] }, `Wrote ${FILE}. tsconfig.json leaves it out: add "${FILE}" to its "include".\n`],
])('with the tsconfig %j, the file goes where the compiler looks, or the command says so', async (tsconfig, stdout) => {
  const { piko } = project({
    ...typescript,
    'piko.config.js': configOf(['view']),
    'src/app.ts': '',
    'base.json': '{ "include": ["src"] }',
    'tsconfig.json': JSON.stringify(tsconfig),
  });
  expect(await piko('types')).toEqual({ status: 0, stdout, stderr: '' });
});

test('--out names the file, but never one that the command has not written', async () => {
  const { piko, read } = project({ 'other.js': configOf(['view']), 'mine.d.ts': '// mine' });
  const to = (file) => piko('types', '--config', 'other.js', '--out', file);
  expect(await to('types/routes.d.ts')).toMatchObject({ status: 0 });
  expect(read('types/routes.d.ts')).toContain('blog/post/view');
  expect(await to('mine.d.ts')).toMatchObject({ status: 1, stderr: expect.stringContaining('not written by this') });
  expect(await to('other.js')).toMatchObject({ status: 1, stderr: expect.stringContaining('a declaration file') });
  expect(read('mine.d.ts')).toBe('// mine');
});
