import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { Controller, InitEvent, ModularApplication, Module, pikoRouter } from 'piko-express';
import { folderWith } from '../support/files';
import { mount } from '../support/http';

class Where extends Controller {
  indexAction() {
    return ['module', 'controller', 'action'].map((name) => this.request.getAttribute(name));
  }
}

test('submodules nest, from the configuration and from the class', async () => {
  class Admin extends Module {
    controllerMap = { default: Where };
    modules = { deep: { class: Module, controllerMap: { 'user-list': Where } } };
  }
  const client = await mount(pikoRouter({ modules: { site: { class: Module, modules: { admin: Admin } } } }));
  await client.get('/site/admin').expect(['site/admin', 'default', 'index']);
  await client.get('/site/admin/deep/user-list/index').expect(['site/admin/deep', 'user-list', 'index']);
});

test("a module brings routes, and the application's win", async () => {
  const blog = { class: Module, controllerMap: { a: Where, b: Where }, routes: { '/x': 'blog/a', '/y': 'blog/a' } };
  const client = await mount(pikoRouter({ modules: { blog }, routes: { '/y': 'blog/b' } }));
  await client.get('/x').expect(['blog', 'a', 'index']);
  await client.get('/y').expect(['blog', 'b', 'index']);
});

test('listed modules bootstrap once, in order, before InitEvent', async () => {
  const log = [];
  class Logged extends Module {
    async bootstrap() {
      await new Promise(setImmediate);
      log.push(this.id);
      this.getApplication().language = 'fr';
    }
  }
  const app = new ModularApplication({ modules: { a: Logged, b: Logged, c: Logged }, bootstrap: ['b', 'a'] });
  app.on(InitEvent, () => log.push('init'));
  await mount(pikoRouter(app), pikoRouter(app));
  expect(log).toEqual(['b', 'a', 'init']);
  expect(app.language).toBe('fr');
});

describe('discovery', () => {
  const root = join(__dirname, '../..');
  const entry = JSON.stringify(join(root, 'src/index.ts'));
  const body = (text) => `extends Controller { indexAction() { return '${text}'; } }`;
  const common = (text) => `const { Controller } = require(${entry}); module.exports = class ${body(text)};`;
  const controllers = (files) =>
    Object.fromEntries(Object.entries(files).map(([name, text]) => [`modules/site/controllers/${name}`, text]));

  test.each([false, true])('CommonJS, ESM and TypeScript load (experimentalDecorators: %s)', async (legacy) => {
    const paths = { 'piko-express': [join(root, 'src/index.ts')] };
    const include = ['**/*', join(root, 'test/fixtures/*')];
    const folder = folderWith({
      'tsconfig.json': JSON.stringify({
        include,
        compilerOptions: { target: 'es2022', experimentalDecorators: legacy, paths },
      }),
      ...controllers({
        'blog-post-controller.js': common('js'),
        'OldController.cjs': common('cjs'),
        'NewController.mjs': `import { createRequire } from 'node:module';
          const { Controller } = createRequire(import.meta.url)(${entry}); export default class ${body('mjs')}`,
        'TypedController.js': common('stale output'),
        'TypedController.ts': `import { Controller, Params } from 'piko-express';
          let mode = '';
          const probe = (_target: unknown, member: unknown) => void (mode = typeof member);
          export class TypedController extends Controller {
            @probe @Params({ id: 'int' }) indexAction({ id }: { id: number }) { return [id, mode]; }
          }`,
        'helper.js': 'throw new Error("not a controller");',
      }),
    });
    const urls = ['blog-post', 'old', 'new', 'typed?id=3'].map((path) => `/site/${path}`);
    const { stdout } = await promisify(execFile)(
      process.execPath,
      ['--import', 'tsx', 'test/fixtures/print-responses.ts', folder, ...urls],
      { cwd: root, env: { ...process.env, TSX_TSCONFIG_PATH: join(folder, 'tsconfig.json') } },
    );
    expect(JSON.parse(stdout)).toEqual(['js', 'cjs', 'mjs', `[3,"${legacy ? 'string' : 'object'}"]`]);
  });

  test('controllerMap takes the place of a file', async () => {
    const basePath = folderWith(controllers({ 'DefaultController.js': common('file') }));
    const site = { class: Module, controllerMap: { default: Where } };
    await (await mount(pikoRouter({ basePath, modules: { site } }))).get('/site').expect(['site', 'default', 'index']);
  });

  test.each([
    ['E_INVALID_CONTROLLER', { 'AController.js': 'module.exports = {};' }],
    ['E_DUPLICATE_CONTROLLER', { 'AController.js': common('a'), 'a-controller.js': common('b') }],
  ])('%s stops the boot and names the file', async (code, files) => {
    const { ready } = pikoRouter({ basePath: folderWith(controllers(files)), modules: { site: Module } });
    await expect(ready).rejects.toMatchObject({ code, message: expect.stringContaining('AController.js') });
  });
});
