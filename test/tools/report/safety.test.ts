import express from 'express';
import { Controller, fromExpress, migrationReport, toExpress } from 'piko-express';
import { I18n, I18nMiddleware } from 'piko-express/i18n';
import { RateLimiter } from 'piko-express/rest';
import { CsrfFilter } from 'piko-express/user';
import { folderWith } from '../../support/files';
import { serve } from '../../support/http';
import { site } from '../../support/site';

const VIEW = 'site/post/view';
const old = (_req, res) => res.json({});
const guard = (_req, res, _next) => res.sendStatus(401);
const audit = (_req, _res, next) => next();

function layer({ routes = { '/posts/:id': VIEW }, list, filters = {}, ...config } = {}) {
  class PostController extends Controller {
    static filters = filters;
    viewAction() {
      return {};
    }
    feedAction() {
      return {};
    }
  }
  return site({ post: PostController }, { routes: list ? { '/posts/:id': [...list, VIEW] } : routes, ...config });
}

const host = (options) => express().use(layer(options));
const lastRow = async (app) => (await migrationReport(app)).findLast(({ owner }) => owner === 'express');
const SAFE = { hiddenBy: VIEW, note: undefined };
const verdictOn = async (app) => (({ hiddenBy, note }) => ({ hiddenBy, note }))(await lastRow(app));

const PLACES = [
  ["the route's list", (app) => app.get('/posts/:id', guard, old)],
  ['a pathless use()', (app) => app.use(guard).get('/posts/:id', old)],
  ['use() with a path', (app) => app.use('/POSTS', guard).get('/posts/:id', old)],
  ['use() on one of its URLs', (app) => app.use('/posts/1', guard).get('/posts/:id', old)],
  ['use() with a regular expression', (app) => app.use(/^\/posts\/1/, guard).get('/posts/:id', old)],
  ['app.param()', (app) => app.param('id', guard).get('/posts/:id', old)],
  ["its router's param()", (app) => app.use('/posts', express.Router().param('id', guard).get('/:id', old))],
  ["a mount's param()", (app) => app.param('x', guard).use('/:x', express.Router()).get('/posts/:id', old)],
  ['an earlier router', (app) => app.use(express.Router().use(express.Router().use(guard))).get('/posts/:id', old)],
  ['its own router', (app) => app.use(express.Router().use(guard).get('/posts/:id', old))],
  ['app.all()', (app) => app.all(/^\/posts\//, guard).get('/posts/:id', old)],
  ['route().all()', (app) => (app.route('/posts/:id').all(guard).get(old), app)],
  ['an earlier route', (app) => app.get('/posts/:id', guard).get('/posts/:id', old)],
  ['an earlier route that answers', (app) => app.get('/:kind/:id', guard, old).get('/posts/:id', old)],
];

describe.each(PLACES)('a guard in %s', (_place, declare) => {
  test('is named when a guest now gets in', async () => {
    await (await serve(declare(express()))).get('/posts/1').expect(401);
    const app = declare(host());
    await (await serve(app)).get('/posts/1').expect(200);
    expect((await lastRow(app)).note).toMatch(/does not run guard/);
  });

  test.each([
    ['CsrfFilter', () => new CsrfFilter()],
    ['a RateLimiter', () => new RateLimiter({ limit: 5, window: 1 })],
    ['other Express middleware', () => fromExpress(audit)],
    ['itself, on another action', () => fromExpress(guard, { only: ['feed'] })],
  ])('is not made up for by %s', async (_name, make) => {
    expect((await lastRow(declare(host({ filters: { other: make() } })))).note).toMatch(/does not run guard/);
  });
});

test.each([
  ['in the list', { list: [guard] }],
  ['as a filter', { filters: { guard: fromExpress([guard]) } }],
  ['piped', { middleware: [fromExpress(guard)] }],
])('the same function %s accounts for it', async (_place, options) => {
  expect(await verdictOn(host(options).use(guard).get('/posts/:id', old))).toEqual(SAFE);
});

describe('a guard before the mount, with a language prefix', () => {
  const prefixed = (options) =>
    layer({ components: { i18n: I18n }, middleware: [new I18nMiddleware({ languages: ['fr'] })], ...options });

  test('is named when the prefix leads past it', async () => {
    const app = express().use('/posts', guard).use(prefixed()).get('/posts/:id', old);
    await (await serve(app)).get('/fr/posts/1').expect(200);
    expect((await lastRow(app)).note).toMatch(/I18nMiddleware opens a path that avoids guard of use\(\) at \/posts/);
  });

  test.each([
    ['has no path', '/', (app) => app.use(guard).use(prefixed())],
    ['covers the mount', '/a/', (app) => app.use('/a', guard).use('/a', prefixed())],
    [
      'is a filter too',
      '/',
      (app) => app.use('/posts', guard).use(prefixed({ filters: { guard: fromExpress(guard) } })),
    ],
  ])('is safe if it %s', async (_name, base, declare) => {
    const app = declare(express()).get(`${base}posts/:id`, old);
    await (await serve(app)).get(`${base}fr/posts/1`).expect(401);
    expect(await verdictOn(app)).toEqual(SAFE);
  });
});

test('Piko middleware accounts for its own toExpress()', async () => {
  const csrf = new CsrfFilter();
  expect(await verdictOn(host({ filters: { csrf } }).post('/posts/:id', toExpress(csrf), old))).toEqual(SAFE);
  expect((await lastRow(host().post('/posts/:id', toExpress(csrf), old))).note).toMatch(/does not run CsrfFilter/);
});

test.each([
  ['before the mount', () => express().use(guard, layer()).get('/posts/:id', old)],
  ['on another path', () => host().use('/admin', guard).use('/posts/:id/edit', guard).get('/posts/:id', old)],
  ['of another method', () => host().post('/posts/:id', guard).get('/posts/:id', old)],
  ['of another parameter', () => host().param('slug', guard).get('/posts/:id', old)],
  ['behind the old route', () => host().get('/posts/:id', old).use(guard)],
  ['of a route that answers for itself', () => host().get('/posts/new', guard, old).get('/posts/:id', old)],
])('a guard %s is no concern of it', async (_name, make) => {
  expect(await verdictOn(make())).toEqual(SAFE);
});

const rescue = (_error, _req, res, _next) => res.sendStatus(418);

test.each([
  ['a sub-app', () => host().use(express()).get('/posts/:id', old), /unknown middleware of the sub-app/],
  ['a suffix', () => host().get('/posts/:id.json', old), /more general/],
  ['swapped names', () => host({ routes: { '/:a/:b': VIEW } }).get('/:b/:a', old), /the same "b", "a"/],
  ['a name that a guard reads', () => host({ list: [guard] }).get('/posts/:slug', guard, old), /the same "slug"/],
  [
    'a name that a guard of some URLs reads',
    () =>
      host({ list: [guard] })
        .use('/:kind/1', guard)
        .get('/posts/:id', old),
    /the same "kind"/,
  ],
  [
    'another order',
    () => host({ list: [audit, guard] }).get('/posts/:id', guard, audit, old),
    /order was guard, audit/,
  ],
  ['a list that may decline', () => host({ list: [audit] }).get('/posts/:id', old), /audit sends requests back/],
  [
    'five methods of all',
    () => host({ routes: { 'GET,POST,PUT,PATCH,DELETE /posts/:id': VIEW } }).all('/posts/:id', old),
    /^only for/,
  ],
  [
    'an open HEAD',
    () => host({ routes: { 'GET /posts/:id': [guard, VIEW], 'HEAD /posts/:id': VIEW } }).get('/posts/:id', guard, old),
    /not run guard/,
  ],
  [
    'an open literal',
    () =>
      host({ routes: { '/posts/:id': [guard, VIEW], '/posts/feed': 'site/post/feed' } }).get('/posts/:id', guard, old),
    /post\/feed takes some.*not run guard/,
  ],
  [
    "its router's error handler",
    () => host().use(express.Router().get('/posts/:id', old).use(rescue)),
    /not run rescue/,
  ],
  [
    'a way round the layer',
    () => express().use(express.Router().use(audit, layer())).get('/posts/:id', old),
    /audit leads past/,
  ],
  ['"when"', () => host({ when: () => true }).get('/posts/:id', guard, old), /"when".*does not run guard/],
])('with %s it is not called safe', async (_name, make, note) => {
  expect((await lastRow(make())).note).toMatch(note);
});

test.each([
  ['a catch-all page', (app) => app.get(/.*/, old)],
  ['a page in use()', (app) => app.use(old)],
  ['static files', (app) => app.use(express.static(folderWith({ 'posts/1': 'secret' })))],
])('a guard that is a route of its own, before %s, is not called safe', async (_name, addPage) => {
  const declare = (app) => addPage(app.get('/posts/:id', guard));
  await (await serve(declare(express()))).get('/posts/1').expect(401);
  await (await serve(declare(host()))).get('/posts/1').expect(200);
  const { note } = (await migrationReport(declare(host()))).find(({ owner }) => owner === 'express');
  expect(note).toMatch(/cannot tell whether its handler guard passes requests on.*piko\.action/);
});

describe("a guard that reads a parameter of its mount's path", () => {
  const member = (req, res, next) => (req.params.org === 'closed' ? res.sendStatus(403) : next());
  const declare = (app) => app.use('/orgs/:org', member, express.Router().get('/x', old));

  test.each([
    ['has another name', { routes: { '/orgs/:slug/x': [member, VIEW] } }],
    ['is not there for piped middleware', { routes: { '/orgs/:org/x': VIEW }, middleware: [fromExpress(member)] }],
  ])('gets a note if that %s', async (_name, options) => {
    await (await serve(declare(host(options)))).get('/orgs/closed/x').expect(200);
    expect((await lastRow(declare(host(options)))).note).toBe('the new route does not get the same "org"');
  });

  test('is safe if it keeps its name', async () => {
    const app = declare(host({ routes: { '/orgs/:org/x': [member, VIEW] } }));
    await (await serve(app)).get('/orgs/closed/x').expect(403);
    expect(await verdictOn(app)).toEqual(SAFE);
  });
});

describe('a function of four parameters in the new list', () => {
  const moved = () => host({ list: [audit, rescue] });

  test.each([
    ["the route's error handler", (app) => app.get('/posts/:id', audit, old, rescue)],
    ["its router's error handler", (app) => app.use(express.Router().get('/posts/:id', audit, old).use(rescue))],
    ['a param() callback', (app) => app.param('id', rescue).get('/posts/:id', audit, old)],
  ])('does not stand for %s', async (_name, declare) => {
    expect((await lastRow(declare(moved()))).note).toMatch(/^the new route does not run rescue of/);
  });

  test('stands for an error handler that was before the old handler too', async () => {
    expect(await verdictOn(moved().get('/posts/:id', audit, rescue, old))).toEqual(SAFE);
  });
});

describe('a guard that a factory makes', () => {
  const authorize = (role) => (req, res, next) => (req.get('Role') === role ? next() : res.sendStatus(403));
  const noteWith = async (list) =>
    (await lastRow(host({ list }).get('/posts/:id', audit, authorize('admin'), old))).note;

  test.each(['admin', 'member'])('cannot be told from a second call with "%s"', async (role) => {
    expect(await noteWith([audit, authorize(role)])).toBe(
      "cannot tell whether the new route's function of that name does the same as (anonymous) #2 of the route " +
        '/posts/:id; with piko.action(), the route stays where it is',
    );
  });

  test('is lost when the new list has nothing like it', async () => {
    expect(await noteWith([audit])).toBe('the new route does not run (anonymous) #2 of the route /posts/:id');
  });
});

describe('a validator that finds no body, because the host parses only JSON', () => {
  const noRole = (req, res, next) => (req.body?.role ? res.sendStatus(422) : next());
  class UserController extends Controller {
    createAction() {
      return { ...this.request.getParsedBody() };
    }
  }
  const users = (list, config) =>
    site({ user: UserController }, { routes: { 'POST /users': [...list, 'site/user/create'] }, ...config });
  const json = () => express().use(express.json());

  test.each([
    [
      'in the list',
      () =>
        json()
          .use(users([noRole]))
          .post('/users', noRole, old),
    ],
    [
      'piped',
      () =>
        json()
          .use(users([], { middleware: [fromExpress(noRole)] }))
          .post('/users', noRole, old),
    ],
    ['before the mount', () => json().use(noRole, users([])).post('/users', old)],
  ])('is named when it is %s', async (_name, make) => {
    const client = await serve(make());
    await client.post('/users').send({ role: 'admin' }).expect(422);
    await client.post('/users').type('form').send('role=admin').expect({ role: 'admin' });
    expect((await lastRow(make())).note).toMatch(/^cannot tell whether noRole checks req\.body.*piko\.action/);
  });

  test('is no concern when nothing runs between the parser and the action', async () => {
    const app = express().use(audit, express.json(), users([])).post('/users', old);
    expect(await verdictOn(app)).toEqual({ hiddenBy: 'site/user/create', note: undefined });
  });
});

test('a route that may be only a guard is not called safe', async () => {
  const rows = await migrationReport(host().get('/posts/:id', audit).get('/posts/:id', old));
  expect(rows.find(({ owner }) => owner === 'express').note).toMatch(/passes requests on to \/posts\/:id/);
});

describe("Express's own middleware", () => {
  const after = (middleware, method = 'post', options = {}) => host(options).use(middleware)[method]('/posts/:id', old);

  test.each([
    ['jsonParser', express.json(), 'post'],
    ['urlencodedParser', express.urlencoded({ extended: false }), 'post'],
    ['rawParser', express.raw(), 'post'],
    ['textParser', express.text(), 'get'],
    ['serveStatic', express.static(folderWith({ 'site.css': '' })), 'get'],
  ])('%s behind the mount is named', async (name, middleware, method) => {
    expect((await lastRow(after(middleware, method))).note).toMatch(
      `does not run ${name} of use() at /, and the report cannot tell`,
    );
  });

  test('is never called', async () => {
    const calls = [];
    const { note } = await lastRow(
      after(express.json({ type: (req) => calls.push(req), verify: (req) => calls.push(req) })),
    );
    expect([note, calls]).toEqual([expect.stringContaining('jsonParser'), []]);
  });

  test('a parser is named when middleware that has moved would find no body', async () => {
    const app = host({ list: [audit] })
      .use(express.json())
      .post('/posts/:id', audit, old);
    expect((await lastRow(app)).note).toMatch(/does not run jsonParser/);
  });
});
