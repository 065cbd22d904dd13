import { project } from './project';

const config = `
  const { Controller, Module } = require('piko-express');
  const { HttpBearerAuth, RestController, restRoutes } = require('piko-express/rest');
  const { User } = require('piko-express/user');
  console.log('noise');
  setInterval(() => {}, 1000);
  class PostController extends Controller {
    static filters = { guard: { only: ['edit'], process: (request, next) => next.handle(request) } };
    indexAction() {} editAction() {} purgeAction() {}
  }
  class TagController extends RestController {
    static filters = { auth: new HttpBearerAuth({ optional: ['index'] }) };
    verbs() { return { merge: ['POST'] }; }
    indexAction() {} mergeAction() {}
  }
  module.exports = {
    modules: { blog: { class: Module, controllerMap: { post: PostController, tag: TagController } } },
    routes: {
      'GET /posts': 'blog/post',
      'GET,POST /posts/:id/edit': 'blog/post/edit',
      ...restRoutes('blog/tag', { only: ['index', 'options'] }),
    },
    components: { user: { class: User, identityClass: { findIdentity() {}, findIdentityByAccessToken() {} } } },
  };`;

test('routes lists every reachable action with its filters', async () => {
  const { stdout } = await project({ 'piko.config.js': config }).piko('routes');
  expect(stdout.split('\n').map((line) => line.split(/ {2,}/))).toEqual([
    ['METHODS', 'PATH', 'HANDLER', 'FILTERS'],
    ['ALL', '/blog/post/purge', 'blog/post/purge (implicit)', '(none)'],
    ['POST', '/blog/tag/merge', 'blog/tag/merge (implicit)', 'auth'],
    ['OPTIONS', '/blog/tags', 'blog/tag/options', 'auth'],
    ['GET', '/blog/tags', 'blog/tag/index', 'auth (optional)'],
    ['GET', '/posts', 'blog/post/index', '(none)'],
    ['GET,POST', '/posts/:id/edit', 'blog/post/edit', 'guard'],
    [''],
    ['Reachable actions: 6. With no filter: 2.'],
    [''],
  ]);
});

test('--json prints nothing but JSON, whatever the application logs', async () => {
  const { stdout, stderr } = await project({ 'other.js': config }).piko('routes', '--json', '--config', 'other.js');
  expect([JSON.parse(stdout)[0], stderr]).toEqual([
    { methods: ['ALL'], path: '/blog/post/purge', handler: 'blog/post/purge', filters: [], implicit: true },
    'noise\n',
  ]);
});

test('a boot that fails is reported with its cause', async () => {
  const { piko } = project({ 'piko.config.js': config.replace("'blog/post/edit'", "'blog/post/eidt'") });
  expect(await piko('routes')).toMatchObject({ status: 1, stderr: expect.stringMatching(/Did you mean "edit"\?\n$/) });
});

test.each([
  ['app.js', 'module.exports = app;'],
  ['app.js', 'module.exports = { app };'],
  ['app.ts', 'export default app as unknown;'],
])('--app sorts the routes of %s with "%s" by what is left to do', async (file, exporting) => {
  const app = `
    const app = require('express')();
    app.post('/posts/:id/edit', (req, res) => res.end());
    app.use(require('piko-express').pikoRouter());
    app.get(['/posts', '/about'], (req, res) => res.end());
    ${exporting}`;
  const { stdout } = await project({ 'piko.config.js': config, [file]: app }).piko('routes', '--app', file);
  expect(stdout).toMatch(/Still on Express \(2\)\n {2}POST +\/posts\/:id\/edit\n {2}GET +\/about\n/);
  expect(stdout).toMatch(/safe to delete \(1\)\n {2}GET +\/posts +hidden by blog\/post\/index\n/);
  expect(stdout).toMatch(/earlier route hides \(1\)\n {2}POST .* hidden by POST \/posts\/:id\/edit\n/);
});

test('--app says what the file must export', async () => {
  const { stderr } = await project({ 'app.js': 'module.exports = () => {};' }).piko('routes', '--app', 'app.js');
  expect(stderr).toMatch(/app.js must export the Express app itself/);
});

test('a CompositeAuth whose methods all let guests in is shown as optional', async () => {
  const composite = config.replace(
    /new HttpBearerAuth\(.*?\)/,
    "new (require('piko-express/rest').CompositeAuth)({ authMethods: [$&] })",
  );
  const listed = JSON.parse((await project({ 'piko.config.js': composite }).piko('routes', '--json')).stdout);
  const filtersOf = (action) => listed.find(({ handler }) => handler === `blog/tag/${action}`).filters;
  expect([filtersOf('index'), filtersOf('merge')]).toEqual([['auth (optional)'], ['auth']]);
});

test("routes lists a pattern once, as it was written, and a route's middleware by name", async () => {
  const routes =
    "'GET /posts{/:page}': [function requireLogin() {}, [() => {}], 'blog/post'], '/files/*path': 'blog/post/purge'";
  const { piko } = project({ 'piko.config.js': config.replace("'GET /posts': 'blog/post'", routes) });
  const lines = (await piko('routes')).stdout.split('\n').map((line) => line.split(/ {2,}/));
  expect([lines[0], ...lines.slice(4, -1)]).toEqual([
    ['METHODS', 'PATH', 'HANDLER', 'MIDDLEWARE', 'FILTERS'],
    ['ALL', '/files/*path', 'blog/post/purge', '(none)', '(none)'],
    ['GET,POST', '/posts/:id/edit', 'blog/post/edit', '(none)', 'guard'],
    ['GET', '/posts{/:page}', 'blog/post/index', 'requireLogin, (anonymous)', '(none)'],
    [''],
    ['Reachable actions: 6. With no middleware or filter: 1.'],
  ]);
  expect(JSON.parse((await piko('routes', '--json')).stdout).at(-1).middleware).toEqual([
    'requireLogin',
    '(anonymous)',
  ]);
});
