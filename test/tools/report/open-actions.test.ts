import express from 'express';
import expressSession from 'express-session';
import { Controller, fromExpress, migrationReport } from 'piko-express';
import { HttpBearerAuth, RateLimiter } from 'piko-express/rest';
import { compareRoutes } from 'piko-express/testing';
import { CsrfFilter, User } from 'piko-express/user';
import { serve } from '../../support/http';
import { site } from '../../support/site';

const EDIT = 'site/post/edit';
const old = (_req, res) => res.json({});
const guard = (_req, res, _next) => res.sendStatus(401);
const session = expressSession({ secret: 'a test', resave: false, saveUninitialized: false });
const components = { user: { class: User, identityClass: { findIdentity() {}, findIdentityByAccessToken() {} } } };

/** A layer whose `purge` action has no route. */
function layer(edit, filters = {}, config = {}) {
  class PostController extends Controller {
    static filters = filters;
    editAction() {
      return {};
    }
    purgeAction() {
      return {};
    }
  }
  class PageController extends Controller {
    aboutAction() {}
  }
  const routes = edit ? { 'GET /admin/:id': edit } : {};
  return site({ post: PostController, page: PageController }, { routes, ...config });
}

const mounted = (...args) => express().use(session, layer(...args));

function onExpress(declare) {
  const piko = layer();
  return declare(express().use(session, piko), piko.action(EDIT, { old }));
}

async function namedBy(app) {
  const report = (await migrationReport(app)).filter(({ owner, note }) => owner === 'piko' && note);
  return {
    report: report.map(({ method, path, note }) => ({ method, path, reason: note })),
    compare: (await compareRoutes(app, { requests: [] })).unproven.filter(({ path }) => path.startsWith('/site')),
  };
}

test.each([
  ['a list', () => mounted([guard, EDIT])],
  ['a filter', () => mounted(EDIT, { guard: fromExpress(guard, { only: ['edit'] }) })],
  ['a list, under a CSRF filter for all', () => mounted([guard, EDIT], { csrf: new CsrfFilter() })],
  [
    'a list, under a limiter for all',
    () => mounted([guard, EDIT], { limit: new RateLimiter({ limit: 9, window: 9 }) }),
  ],
  [
    'a filter that is optional for it',
    () => mounted(EDIT, { auth: new HttpBearerAuth({ optional: ['purge'] }) }, { components }),
  ],
  ['a path guard before the mount', () => express().use('/admin', guard).use(layer(EDIT))],
  ['a guard on its Express route', () => onExpress((app, edit) => app.get('/admin/:id', guard, edit))],
  ['a param() callback', () => onExpress((app, edit) => app.param('id', guard).get('/admin/:id', edit))],
  [
    "its Router's guard",
    () => onExpress((app, edit) => app.use('/admin', express.Router().use(guard).get('/:id', edit))),
  ],
  ['a guard in a sub-app', () => onExpress((app, edit) => app.use(express().get('/admin/:id', guard, edit)))],
])('both tools name an open action when another of its controller has %s', async (_name, make) => {
  const app = make();
  const client = await serve(app);
  await client.get('/admin/1').expect(401);
  await client.get('/site/post/purge').expect(200);
  const reason = expect.stringMatching(/^a guest can reach site\/post\/purge .* site\/post\/edit is guarded/);
  const named = [{ method: 'ALL', path: '/site/post/purge', reason }];
  expect(await namedBy(app)).toEqual({ report: named, compare: named });
});

test("both name it when the controller's only guarded route has gone back to Express", async () => {
  const reason = expect.stringContaining('though the Express route DELETE /admin/:id is guarded');
  const named = [{ method: 'ALL', path: '/site/post/purge', reason }];
  const app = mounted(EDIT).delete('/admin/:id', guard, old);
  expect(await namedBy(app)).toEqual({ report: named, compare: named });
});

test('an open action alone keeps a comparison from being proven', async () => {
  const pass = (_req, _res, next) => next();
  const compared = (config) => compareRoutes(mounted([pass, EDIT], {}, config).get('/admin/:id', pass, old));
  expect(await compared({ implicitRoutes: false })).toMatchObject({ same: true, proven: true });
  expect(await compared({})).toMatchObject({ same: true, proven: false });
});

test.each([
  ['no action is guarded', () => mounted(EDIT)],
  ['only an unrelated Express route is', () => mounted(EDIT).get('/account', guard, old)],
  ['the other has only a parser', () => mounted([express.json(), EDIT])],
  ['the other is on an Express route with no guard', () => onExpress((app, edit) => app.get('/admin/:id', edit))],
  ['it has a filter', () => mounted([guard, EDIT], { guard: fromExpress(guard) })],
  ['implicit paths are off', () => mounted([guard, EDIT], {}, { implicitRoutes: false })],
])('neither names it when %s', async (_name, make) => {
  expect(await namedBy(make())).toEqual({ report: [], compare: [] });
});
