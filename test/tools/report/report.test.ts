import express from 'express';
import { Controller, FastApplication, migrationReport, Module, pikoRouter } from 'piko-express';
import { RestController, restRoutes } from 'piko-express/rest';
import { serve } from '../../support/http';
import { site } from '../../support/site';

const isFour = 'lazyrouter' in express();
const old = (_req, res) => res.json({ from: 'express' });
class PostController extends Controller {
  viewAction() {
    return { from: 'piko' };
  }
}
const VIEW = 'site/post/view';
const layer = (route = 'GET /posts/:id', config = {}) =>
  site({ post: PostController }, { routes: { [route]: VIEW }, ...config });
const rowsOf = async (app, owner) => (await migrationReport(app)).filter((row) => row.owner === owner);

test('through nested routers and mount paths, the report agrees with who answers', async () => {
  const inner = express.Router().post('/posts/:slug', old).use(layer('GET,POST /posts/:id')).get('/posts/:slug', old);
  const app = express().use('/t/:tenant', express.Router().use('/v1.0', inner)).get('/about', old);
  const path = (name) => `/t/:tenant/v1.0/posts/:${name}`;
  expect(await migrationReport(app)).toEqual([
    { method: 'POST', path: path('slug'), owner: 'express' },
    { method: 'GET', path: path('id'), owner: 'piko', handler: VIEW },
    { method: 'POST', path: path('id'), owner: 'piko', handler: VIEW, hiddenBy: `POST ${path('slug')}` },
    { method: 'GET', path: path('slug'), owner: 'express', hiddenBy: VIEW },
    { method: 'GET', path: '/about', owner: 'express' },
  ]);
  const client = await serve(app);
  await client.get('/t/acme/v1.0/posts/1').expect({ from: 'piko' });
  await client.post('/t/acme/v1.0/posts/1').expect({ from: 'express' });
});

test.each([
  ['another method', 'put', '/posts/:id', {}],
  ['a longer path', 'get', '/posts/:id/edit', {}],
  ['a path that Piko has only in part', 'get', '/:kind/:id', {}],
  ['every method', 'all', '/posts/:id', { hiddenBy: VIEW, note: 'only for GET' }],
  ['a literal', 'get', '/posts/new', { hiddenBy: VIEW, note: expect.stringMatching(/by accident/) }],
  ['an optional part', 'get', isFour ? '/posts/:id?' : '/posts{/:id}', { note: `${VIEW} takes some of its URLs` }],
  ['a wildcard', 'get', isFour ? '/posts/*' : '/posts/*rest', { note: `${VIEW} takes some of its URLs` }],
  ['a regular expression', 'get', /^\/posts\/\d+$/, { note: expect.stringMatching(/^cannot tell/) }],
])('an old route with %s is not called safe to delete', async (_name, method, path, expected) => {
  const [{ hiddenBy, note }] = await rowsOf(express().use(layer())[method](path, old), 'express');
  expect({ hiddenBy, note }).toEqual(expected);
});

test('under "when", the old route is still needed', async () => {
  const app = express().use(layer(undefined, { when: () => true }));
  const rows = await migrationReport(app.get('/posts/:id', old));
  expect(rows.map(({ hiddenBy, note }) => [hiddenBy, note])).toEqual(
    Array(2).fill([undefined, expect.stringMatching(/"when"/)]),
  );
});

test('an old route that the layer only refuses has not been migrated', async () => {
  const tag = class extends RestController {
    viewAction() {}
  };
  const app = express().use(site({ tag }, { routes: restRoutes('site/tag', { only: ['view', 'options'] }) }));
  app.post('/site/tags/:id', old).delete('/site/tags/:id', old);
  expect((await rowsOf(app, 'express')).map(({ note }) => note)).toEqual([expect.stringMatching(/405/), undefined]);
});

test.each([
  ['a regular expression', /^\/posts\/[^/]+$/, old, { hiddenBy: expect.stringMatching(/^GET /) }],
  ['digits only', /^\/posts\/\d+$/, old, { note: expect.stringMatching(/takes some of its URLs/) }],
  ['one of its URLs', '/posts/new', old, {}],
  [
    'next()',
    '/posts/:id',
    (_req, _res, next) => next(),
    { hiddenBy: 'GET /posts/:id', note: expect.stringMatching(/next\(\)/) },
  ],
])('a Piko route behind an old route with %s', async (_name, path, handler, expected) => {
  const [{ hiddenBy, note }] = await rowsOf(express().get(path, handler).use(layer()), 'piko');
  expect({ hiddenBy, note }).toEqual(expected);
});

test('it lists implicit and dynamic routes, single modules, baseUri and plain handlers', async () => {
  class BlogModule extends Module {
    controllerMap = { post: PostController };
  }
  const app = express()
    .use(['/a', '/b-:id'], pikoRouter(BlogModule))
    .use(site({ post: PostController }, { baseUri: '/base', routes: { 'GET /do/:action': 'site/post/:action' } }))
    .use(pikoRouter(new FastApplication().listen('PUT', '/ping', () => 'pong')));
  expect((await migrationReport(app)).map(({ method, path }) => `${method} ${path}`)).toEqual([
    'ALL /a/post/view',
    'ALL /b-:id/post/view',
    'GET /base/do/view',
    'PUT /ping',
  ]);
});

test('one layer hides another', async () => {
  const rows = await migrationReport(express().use(layer(), layer()));
  expect(rows.map(({ hiddenBy }) => hiddenBy)).toEqual([undefined, VIEW]);
});

test('it says that it cannot see into a sub-app, or name a mount that is a regular expression', async () => {
  const app = express()
    .use('/admin', express().get('/users', old))
    .use(/^\/v\d/, layer());
  expect(await migrationReport(app)).toMatchObject([
    { method: 'ALL', path: '/admin/*', note: expect.stringMatching(/^cannot tell.*sub-app/) },
    { path: '/</^\\/v\\d/>/posts/:id', note: expect.stringMatching(/^cannot tell/) },
  ]);
});

test('an app with no routes has an empty report, and anything else is refused', async () => {
  expect(await migrationReport(express())).toEqual([]);
  await expect(migrationReport({})).rejects.toThrow(/must be an Express app/);
});

test('an old route whose method verbs() refuses has not been migrated', async () => {
  class TagController extends RestController {
    verbs() {
      return { view: ['GET'] };
    }
    viewAction() {
      return {};
    }
  }
  const app = express().use(site({ tag: TagController }, { routes: { '/tag': 'site/tag/view' } }));
  app.post('/tag', old).get('/tag', old).head('/tag', old);
  await (await serve(app)).post('/tag').expect(405);
  const notes = (await rowsOf(app, 'express')).map(({ note }) => note);
  expect(notes).toEqual([expect.stringMatching(/405/), undefined, undefined]);
});

test('a method that a later handler has taken over is listed once', async () => {
  const fast = new FastApplication().listen(['GET', 'PUT'], '/ping', () => 'old').listen('GET', '/ping', () => 'new');
  const rows = await migrationReport(express().use(pikoRouter(fast)));
  expect(rows.map(({ method }) => method)).toEqual(['PUT', 'GET']);
});

test.each([
  ...(isFour ? [] : [['/files/*path', '/files/*rest']]),
  ['/news{/:page}', isFour ? '/news/:page?' : '/news{/:page}'],
  ['/news/:page?', isFour ? '/news/:page?' : '/news{/:page}'],
  ['/span/:from-:to.xml', '/span/:a-:b.xml'],
])('%s is listed once, and hides the old %s', async (path, oldPath) => {
  expect(
    await migrationReport(
      express()
        .use(layer(`GET ${path}`))
        .get(oldPath, old),
    ),
  ).toEqual([
    { method: 'GET', path, owner: 'piko', handler: VIEW },
    { method: 'GET', path: oldPath, owner: 'express', hiddenBy: VIEW },
  ]);
});

test('a wildcard that takes an old literal is pointed out', async () => {
  const [row] = await rowsOf(express().use(layer('/files/*path')).get('/files/:id/edit', old), 'express');
  expect(row).toMatchObject({ hiddenBy: VIEW, note: expect.stringMatching(/by accident/) });
});

test.each([
  [false, VIEW],
  [true, undefined],
])('with "case sensitive routing" %s, an old route in other letters is hidden by %s', async (setting, hiddenBy) => {
  const app = express().set('case sensitive routing', setting);
  app.use(layer('GET /about', { caseSensitive: false })).get('/About', old);
  expect((await rowsOf(app, 'express'))[0].hiddenBy).toBe(hiddenBy);
});
