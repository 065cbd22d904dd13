import { Controller, FastApplication, ModularApplication, Module, pikoRouter, Router } from 'piko-express';
import { mount } from '../support/http';

class DefaultController extends Controller {
  indexAction() {
    return 'secret';
  }

  openAction() {
    return 'open';
  }
}

const guard = (req, res, next) => (req.get('X-Key') ? next() : res.sendStatus(401));
const LISTED = [[[guard]], 'site/default/index'];
const DYNAMIC = { '/any/:action': 'site/default/:action', '/module/:name': ':name' };
const build = (config, routes = {}) =>
  new ModularApplication({
    modules: { site: { class: Module, controllerMap: { default: DefaultController }, routes } },
    ...config,
  });

describe.each([
  ['the configuration', (config) => build({ ...config, routes: { ...DYNAMIC, 'GET /secret': LISTED } })],
  ['a short name', (config) => build({ ...config, routes: { ...DYNAMIC, 'GET /secret': [guard, 'site'] } })],
  ["a module's routes", (config) => build({ ...config, routes: DYNAMIC }, { 'GET /secret': LISTED })],
  [
    'addRoute',
    (config) => {
      const application = build({ ...config, routes: DYNAMIC });
      application.getComponent(Router).addRoute('GET /secret', LISTED);
      return application;
    },
  ],
])('an action behind a list from %s', (_name, make) => {
  test.each([true, 'unrouted', false])('has no other path, with implicitRoutes %p', async (implicitRoutes) => {
    const client = await mount(pikoRouter(make({ implicitRoutes })));
    await client.get('/secret').expect(401);
    await client.get('/secret').set('X-Key', 'yes').expect(200, 'secret');
    await client.post('/secret').expect(404, 'host 404');
    await client.get('/any/open').expect(200, 'open');
    for (const path of ['/site', '/site/default', '/site/default/index', '/any/index', '/module/site']) {
      await client.get(path).expect(404, 'host 404');
    }
  });
});

test('a list that is added after the boot closes the other paths too', async () => {
  const application = build({ implicitRoutes: true, routes: DYNAMIC });
  const client = await mount(pikoRouter(application));
  for (const path of ['/site', '/any/index']) await client.get(path).expect(200, 'secret');
  application.getComponent(Router).addRoute('GET /secret', LISTED);
  for (const path of ['/site', '/any/index']) await client.get(path).expect(404, 'host 404');
});

test('a list belongs to its route, and not to another of the same action', async () => {
  const client = await mount(pikoRouter(build({ routes: { '/secret': LISTED, '/public': 'site' } })));
  await client.post('/secret').expect(401);
  await client.get('/public').expect(200, 'secret');
});

test('the list of a dynamic handler guards every action that it reaches', async () => {
  const routes = { '/admin/:action': [guard, 'site/default/:action'], '/any/:action': 'site/default/:action' };
  const client = await mount(pikoRouter(build({ implicitRoutes: true, routes })));
  await client.get('/admin/open').expect(401);
  await client.get('/admin/open').set('X-Key', 'yes').expect(200, 'open');
  for (const path of ['/site/default/open', '/any/open']) await client.get(path).expect(404, 'host 404');
});

test('FastApplication.listen takes a list', async () => {
  const application = new FastApplication().listen(['GET', 'PUT'], '/secret/:id', [
    [guard],
    (_request, params) => params,
  ]);
  const client = await mount(pikoRouter(application));
  for (const method of ['get', 'head', 'put']) await client[method]('/secret/7').expect(401);
  await client.put('/secret/7').set('X-Key', 'yes').expect(200, { id: '7' });
  await client.get('/handler-0').expect(404, 'host 404');
});

test('a middleware may send a request through a list twice at once', async () => {
  const twice = {
    process: (request, handler) => Promise.all([handler.handle(request), handler.handle(request)]).then(([, b]) => b),
  };
  let calls = 0;
  const late = (_req, _res, next) => void setTimeout(next, 3);
  const application = new FastApplication({ middleware: [twice] }).listen('GET', '/', [late, () => [++calls]]);
  const client = await mount(pikoRouter(application));
  await client.get('/').expect(200, [2]);
});
