import { request } from 'node:http';
import express from 'express';
import { Controller } from 'piko-express';
import { mount, serve } from '../support/http';
import { site } from '../support/site';

class Tool extends Controller {
  indexAction() {
    return 'index';
  }
  purgeAction() {
    return 'purge';
  }
  deleteAllAction() {
    return 'delete-all';
  }
  linkAction(params) {
    return [this.getUrl('site/tool/link', params), this.getUrl('site/tool/link', params, true)];
  }
  helper() {
    return 'helper';
  }
}

/** Sends the path exactly as written, which supertest does not. */
function raw({ port }, path) {
  return new Promise((resolve, reject) => {
    request({ host: '127.0.0.1', port, path, agent: false }, (response) => resolve(response.resume().statusCode))
      .on('error', reject)
      .end();
  });
}

test('a route, under baseUri, works in both directions', async () => {
  const client = await mount(site({ tool: Tool }, { baseUri: '/sub', routes: { '/user/:id': 'site/tool/link' } }));
  await client.get('/sub/user/7?tab=a').expect(['/sub/user/7?tab=a', 'http://127.0.0.1/sub/user/7?tab=a']);
  await client.get('/user/7').expect(404, 'host 404');
});

test('a dynamic handler takes its names from the path, and closes the implicit one', async () => {
  const client = await mount(site({ tool: Tool }, { routes: { '/do/:module/:action': ':module/tool/:action' } }));
  await client.get('/do/site/purge').expect(200, 'purge');
  await client.get('/do/site/absent').expect(404, 'host 404');
  await client.get('/site/tool/purge').expect(404, 'host 404');
});

test.each([
  [undefined, 404, 200],
  ['unrouted', 404, 200],
  [true, 200, 200],
  [false, 404, 404],
])('implicitRoutes %s gives %i for a routed action and %i for another', async (implicitRoutes, routed, other) => {
  const client = await mount(
    site({ tool: Tool }, { implicitRoutes, routes: { 'POST /admin/purge': 'site/tool/purge' } }),
  );
  await client.post('/admin/purge').expect(200, 'purge');
  await client.get('/admin/purge').expect(404, 'host 404');
  await client.get('/site/tool/purge').expect(routed);
  await client.get('/site/tool/delete-all').expect(other);
});

test.each(['site', 'site/default', '/site/default/index'])('a route to %s closes every short form', async (handler) => {
  const client = await mount(site({ default: Tool }, { routes: { '/home': handler } }));
  await client.get('/home').expect(200, 'index');
  for (const path of ['/site', '/site/default', '/site/default/index']) await client.get(path).expect(404);
});

describe.each([
  ['a static route', { '/admin/delete-all': 'site/tool/delete-all' }, '/admin'],
  ['a dynamic route', { '/admin/:action': 'site/tool/:action' }, '/admin'],
  ['an implicit route', {}, '/site/tool'],
])('with %s', (_kind, routes, area) => {
  test.each([
    ['', []],
    ['/v2', []],
    ['/v2', [{ process: (request, handler) => handler.handle(request) }]],
  ])('no second spelling reaches the action, mounted at "%s" (%#)', async (base, middleware) => {
    const router = site({ tool: Tool }, { routes, middleware });
    const client = await serve(express().use(base || '/', router));
    const escaped = `/%${area.charCodeAt(1).toString(16)}${area.slice(2)}`;
    const areas = [`/${area}`, `${area}/`, `/.${area}`, `/x/..${area}`, `/%2e${area}`, escaped, area.toUpperCase()];
    const actions = ['deleteAll', 'delete--all', 'delete_all', 'Delete-All', 'delete-all-', '%64elete-all'];
    const members = ['deleteAllAction', 'delete-all//', 'constructor', '__proto__', 'toString', 'helper', 'render'];
    const paths = [
      ...areas.map((each) => `${each}/delete-all`),
      ...[...actions, ...members].map((each) => `${area}/${each}`),
      ...[`${area}%2Fdelete-all`, `${area}\\delete-all`, `${area}\\delete-all#`, `/${area}/delete-all#`],
      ...['/constructor', '/__proto__', '/site/constructor', '/site/__proto__/index'],
    ];
    expect(await raw(client, `${base}${area}/delete-all`)).toBe(200);
    const guarded = await serve(
      express()
        .use(base + area + '/delete-all', (_req, res) => res.sendStatus(401))
        .use(base || '/', router),
    );
    const reached = [];
    for (const path of paths) if (![401, 404].includes(await raw(guarded, base + path))) reached.push(path);
    expect(reached).toEqual([]);
  });
});

it('builds the URL of a route under any name of its action', async () => {
  class DefaultController extends Controller {
    indexAction() {
      return ['site', 'site/default', '/site/default/index'].map((handler) => this.getUrl(handler));
    }
  }
  const client = await mount(site({ default: DefaultController }, { routes: { '/home': 'site/default' } }));
  expect((await client.get('/home')).body).toEqual(['/home', '/home', '/home']);
});

test('a wildcard loses to an implicit route, and takes what a dynamic handler has no action for', async () => {
  const routes = { '/*path': 'site/tool/link', '/do/:action': 'site/other/:action' };
  const client = await mount(site({ tool: Tool, other: Tool }, { routes }));
  await client.get('/site/tool/purge').expect(200, 'purge');
  await client.get('/do/purge').expect(200, 'purge');
  await client.get('/do/absent').expect(['/do/absent', 'http://127.0.0.1/do/absent']);
});

describe('caseSensitive: false', () => {
  const layer = () => site({ tool: Tool }, { caseSensitive: false, routes: { '/admin': 'site/tool/index' } });
  const strict = () => express().enable('case sensitive routing');

  it.each([
    ['a host as it comes', 200, () => express().use(layer())],
    ['a host that minds case', 404, () => strict().use(layer())],
    ['a sub-app of such a host', 404, () => strict().use(express().disable('case sensitive routing').use(layer()))],
  ])('in %s, answers other letters with %i', async (_name, status, host) => {
    const client = await serve(host());
    await client.get('/admin').expect(200, 'index');
    await client.get('/ADMIN').expect(status);
  });

  it('leaves an action one implicit path', async () => {
    const client = await mount(layer());
    await client.get('/site/tool/purge').expect(200);
    await client.get('/site/tool/PURGE').expect(404);
  });
});
