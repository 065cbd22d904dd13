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

test('a route that may be only a guard is not called safe', async () => {
  const rows = await migrationReport(host().get('/posts/:id', audit).get('/posts/:id', old));
  expect(rows.find(({ owner }) => owner === 'express').note).toMatch(/passes requests on to \/posts\/:id/);
});

describe("Express's own middleware", () => {
  const after = (middleware, method = 'post', options = {}) => host(options).use(middleware)[method]('/posts/:id', old);
  const checkSignature = (req) => {
    if (req.headers['x-signature'] === 'bad') throw new Error('Forged');
  };

  test.each([
    ['json()', express.json(), 'post'],
    ['json() with a limit that the layer has', express.json({ limit: '1mb' }), 'post'],
    ['urlencoded()', express.urlencoded({ extended: false }), 'post'],
    ['any parser, on GET', [express.json({ verify: checkSignature }), express.raw(), express.text()], 'get'],
    ['static() with no such folder', express.static(folderWith({ 'site.css': '' })), 'get'],
    ['static(), on POST', express.static(folderWith({ 'posts/1': '' })), 'post'],
  ])('%s can be spared', async (_name, middleware, method) => {
    expect(await verdictOn(after(middleware, method))).toEqual(SAFE);
  });

  test.each([
    ['a verify that refuses', express.json({ verify: checkSignature }), 'post'],
    [
      'a verify that keeps the bytes',
      express.urlencoded({ extended: true, verify: (req, _res, bytes) => (req.rawBody = bytes) }),
      'post',
    ],
    ['a small limit', express.json({ limit: 100 }), 'post'],
    ['a limit past the layer’s', express.json({ limit: '50mb' }), 'post'],
    ['a reviver', express.json({ reviver: (_key, value) => value?.trim?.() ?? value }), 'post'],
    ['another type', express.json({ type: '*/*' }), 'post'],
    ['raw()', express.raw(), 'post'],
    ['text()', express.text(), 'post'],
    ['a guard of the same name', { jsonParser: (req, res, next) => (req.user ? next() : res.end()) }.jsonParser, 'get'],
    ['static() with files under the path', express.static(folderWith({ 'posts/a.html': '' })), 'get'],
    ['static() that hides its folders', express.static(folderWith({ 'posts/a.html': '' }), { redirect: false }), 'get'],
    ['static() that ends the search', express.static(folderWith({ 'site.css': '' }), { fallthrough: false }), 'post'],
  ])('%s is named', async (_name, middleware, method) => {
    expect((await lastRow(after(middleware, method))).note).toContain(`does not run ${middleware.name}`);
  });

  test('a parser is named when middleware that has moved would find no body', async () => {
    const app = host({ list: [audit] })
      .use(express.json())
      .post('/posts/:id', audit, old);
    expect((await lastRow(app)).note).toMatch(/does not run jsonParser/);
  });
});
